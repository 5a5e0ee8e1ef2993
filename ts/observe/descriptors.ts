// A file that one command, or the plan's top level, opens may be read or written by another.
import { resolve } from "node:path";
import { Kind } from "./kinds.ts";
import { note } from "./note.ts";
import type { Observation } from "./observation.ts";
import { readers } from "./owner.ts";
import { notice } from "./unrepeatable.ts";

interface OpenFile {
  path: string;
  /** Whether writes go to its end, as a log's do. */
  isSequential: boolean;
  opener: Observation;
}

const files = new Map<number, OpenFile>();

const numberOf = (descriptor: unknown): number =>
  typeof descriptor === "number" ? descriptor : ((descriptor as { fd?: number } | undefined)?.fd ?? -1);

/** `descriptor` is a number or a `FileHandle`, here and below. */
export function opened(descriptor: unknown, path: string | undefined, kinds: Kind[]): void {
  const [opener] = readers();
  if (!opener || path === undefined) closed(descriptor);
  else files.set(numberOf(descriptor), { path: resolve(path), isSequential: !kinds.includes(Kind.Update), opener });
}

/** Says whether the file was opened under observation. */
export function closed(descriptor: unknown): boolean {
  return files.delete(numberOf(descriptor));
}

export function pathOfOpen(descriptor: unknown): string | undefined {
  return files.get(numberOf(descriptor))?.path;
}

/** Notes a read or a write of an open file. Says whether it is a file that was opened under observation. */
export function noteOpen(descriptor: unknown, isWrite: boolean): boolean {
  const file = files.get(numberOf(descriptor));
  if (!file && numberOf(descriptor) <= 2) notice(isWrite ? "prints" : "reads standard input");
  if (file && readers().some((reader) => reader !== file.opener)) {
    note(!isWrite ? Kind.Read : file.isSequential ? Kind.Append : Kind.Update, file.path);
  }
  return file !== undefined;
}
