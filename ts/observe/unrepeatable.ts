// Notices when a plan's load does something that another load might not repeat. Such a load cannot be kept.
import { authorOf, framesAbove } from "./callers.ts";

/** Something that a load did, as a phrase such as "reads the clock", and the frames of the code that did it. */
export interface Unrepeatable {
  what: string;
  /** As in an error's `stack`. */
  stack: string;
}

const MAX_FRAMES = 100;

/** What the present load has done, by `what`. There is none outside a load. */
let found: Map<string, Unrepeatable> | undefined;

export const isLoading = (): boolean => found !== undefined;

export function beginNoticing(): void {
  found = new Map();
}

export function endNoticing(): Unrepeatable[] {
  const all = [...(found?.values() ?? [])];
  found = undefined;
  return all;
}

function add(what: string, frames: NodeJS.CallSite[]): void {
  found!.set(what, {
    what,
    stack: ["Error", ...frames.filter(authorOf).map((frame) => `    at ${String(frame)}`)].join("\n"),
  });
}

/** Notes something that counts whoever does it. */
export function notice(what: string): void {
  if (found && !found.has(what)) add(what, framesAbove(notice, MAX_FRAMES));
}

/** Notes something that a package may do while it is being imported, and rmake at any time. */
export function noticeUnlessImporting(what: string): void {
  if (!found || found.has(what)) return;
  const frames = framesAbove(noticeUnlessImporting, MAX_FRAMES);
  const isImporter = (frame: NodeJS.CallSite): boolean =>
    frame.getFileName()?.startsWith("node:internal/modules/") ?? false;
  const cause = frames.find((frame) => isImporter(frame) || authorOf(frame) === "project");
  if (cause ? !isImporter(cause) : frames.some(authorOf)) add(what, frames);
}
