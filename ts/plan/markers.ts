import { mkdirSync } from "node:fs";
import { dirname } from "node:path";
import { registry } from "./registry.ts";

function track(path: string, isOutput: boolean): string {
  const call = isOutput ? "fileOut()" : "fileIn()";
  if (typeof path !== "string" || path === "" || path.includes("\0")) {
    const got = typeof path === "string" ? JSON.stringify(path) : path === null ? "null" : typeof path;
    throw new TypeError(`${call} takes a path as a string, but got ${got}.`);
  }
  if (isOutput && /^https?:\/\//i.test(path)) throw new TypeError("fileOut() takes a file or a folder, not a URL.");
  const { reader, files, isSealed, untrackedDepth } = registry();
  if (untrackedDepth > 0) return path;
  if (reader) reader.track(path, isOutput);
  else if (!isSealed && files.get(path) !== "output") files.set(path, isOutput ? "output" : "input");
  return path;
}

/** Tracks a file, a folder or an http(s) URL as an input. Returns `path`. */
export function fileIn(path: string): string {
  return track(path, false);
}

/** Tracks a file or a folder as an output, and makes its parent folder. Returns `path`. */
export function fileOut(path: string): string {
  mkdirSync(dirname(track(path, true)), { recursive: true });
  return path;
}

/** Runs `code`; neither its text nor what it refers to is tracked. */
export function ignore<T>(code: () => T): T {
  return registry().untracked(code);
}

/** Runs `code`; its text is tracked, what it refers to is not. */
export function noDeps<T>(code: () => T): T {
  return registry().untracked(code);
}
