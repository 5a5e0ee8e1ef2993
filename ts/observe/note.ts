// Notes the accesses that JavaScript is about to make.
import { readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { isIgnored } from "../plan/attempt.ts";
import { callerOf } from "./callers.ts";
import { isChange, Kind } from "./kinds.ts";
import { isPaused, owners, readers, unobserved, writer } from "./owner.ts";
import { isLoading, notice, noticeUnlessImporting } from "./unrepeatable.ts";

/** A stack costs more than a small read, and a package reads what it caches before the bulk of the data. */
const MAX_TRACED_CALLS = 200;

let tellsPackages = false;

/** The path that `node:fs` would take `given` for, if it would accept it. */
export function pathOf(given: unknown): string | undefined {
  if (typeof given === "string") return given === "" || given.includes("\0") ? undefined : given;
  if (given instanceof Uint8Array) return pathOf(Buffer.from(given).toString());
  try {
    return (given as URL | undefined)?.protocol === "file:" ? pathOf(fileURLToPath(given as URL)) : undefined;
  } catch {
    return undefined;
  }
}

/** Says whether the path counts for anybody. For a listing, only the names that match `pattern` count. */
export function note(kind: Kind, path: string | undefined, pattern?: string): boolean {
  if (path === undefined) return false;
  if (isLoading()) noteForLoad(kind, path);
  if (isChange(kind)) return writer()?.log.note(kind, path) ?? false;
  let counts = false;
  for (const reader of readers()) {
    const from = reader.onUse && reader.mark();
    if (!reader.log.note(kind, path, pattern)) continue;
    reader.onUse?.(from);
    counts = true;
    if (
      tellsPackages &&
      kind !== Kind.Stat &&
      reader.tracedCalls++ < MAX_TRACED_CALLS &&
      callerOf(note, 12) === "package"
    ) {
      reader.readByPackages.add(resolve(path));
    }
  }
  return counts;
}

/** What a load reads decides whether it can be kept, also inside `ignore`. */
function noteForLoad(kind: Kind, path: string): void {
  if (isPaused()) return;
  if (isChange(kind) && kind !== Kind.MakeFolder) notice("writes a file");
  else if (/^\/(proc|sys|dev)\//.test(path)) noticeUnlessImporting("asks about the machine or the process");
  for (const { log } of isIgnored() ? owners() : []) log.noteUncounted(kind, path);
}

/** From now on, finds out which reads are made by a package's code. */
export function tellPackagesApart(): void {
  tellsPackages = true;
}

/** Calls `visit` with the path from `top` of all that is in it, at any depth. False if it is no folder. */
export function walk(top: string, visit: (path: string, isFolder: boolean) => void): boolean {
  const folders = [""];
  for (const folder of folders) {
    try {
      for (const entry of unobserved(() => readdirSync(join(top, folder), { withFileTypes: true }))) {
        const path = join(folder, entry.name);
        if (entry.isDirectory()) folders.push(path);
        visit(path, entry.isDirectory());
      }
    } catch {
      if (folder === "") return false;
    }
  }
  return true;
}

/** Notes a listing, which `isDeep` takes into every folder below. */
export function noteListing(path: string | undefined, isDeep: boolean): boolean {
  const counts = note(Kind.List, path);
  if ((counts || isLoading()) && path && isDeep)
    walk(path, (inner, isFolder) => isFolder && note(Kind.List, join(path, inner)));
  return counts;
}

/** Notes a copy of a file, or of a folder with all that it holds. */
export function noteCopy(from: string | undefined, to: string | undefined): boolean {
  if (from === undefined || to === undefined || (readers().length === 0 && !isLoading())) return false;
  const copy = (path: string, isFolder: boolean): void => {
    note(isFolder ? Kind.List : Kind.Read, join(from, path));
    note(isFolder ? Kind.MakeFolder : Kind.Replace, join(to, path));
  };
  copy("", walk(from, copy));
  return true;
}
