import { mkdirSync } from "node:fs";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import {
  actingAttempt,
  attemptsToCharge,
  isUntracked,
  openAttempts,
  type RunningAttempt,
  untracked,
} from "./attempt.ts";
import { registry } from "./registry.ts";

function track(given: string | URL, isOutput: boolean): string {
  const path = given instanceof URL ? (given.protocol === "file:" ? fileURLToPath(given) : given.href) : given;
  const call = isOutput ? "fileOut()" : "fileIn()";
  if (typeof path !== "string" || path === "" || path.includes("\0")) {
    const got = typeof path === "string" ? JSON.stringify(path) : path === null ? "null" : typeof path;
    throw new TypeError(`${call} takes a path as a string or a URL, but got ${got}.`);
  }
  const scheme = /^([a-z][a-z\d+.-]+):\/\//i.exec(path)?.[1].toLowerCase();
  if (scheme === "file") throw new TypeError(`${call} takes a path, not a file: URL as text. Give it as new URL(…).`);
  if (scheme && isOutput) throw new TypeError("fileOut() takes a file or a folder, not a URL.");
  // Taken for a path, it would be missing on every run, and so never seem to change.
  if (scheme && !["http", "https", "s3", "ftp"].includes(scheme)) {
    throw new TypeError(
      `fileIn() cannot check ${scheme}: URLs. Give the target a \`change\` trigger that asks for its version.`,
    );
  }
  if (isUntracked()) return path;
  const { files, isSealed } = registry();
  if (!isSealed) {
    if (files.get(path) !== "output") files.set(path, isOutput ? "output" : "input");
  } else if (isOutput) writer(path)?.track(path, true);
  else for (const attempt of attemptsToCharge()) attempt.track(path, false);
  return path;
}

/** An output has one owner, so it cannot be given to whichever command happens to run. */
function writer(path: string): RunningAttempt | undefined {
  const attempt = actingAttempt();
  if (attempt ? !attempt.isOver : openAttempts().size === 0) return attempt;
  const when = attempt ? `by work that the command of ${attempt.declaration.name} left behind` : "outside any command";
  throw new Error(
    `fileOut(${JSON.stringify(path)}) was called ${when}.\n` +
      "Call it in the command itself, and await the work that writes the file.",
  );
}

/** Tracks a file, a folder or an http(s), s3 or ftp URL as an input. Returns `path`. */
export function fileIn(path: string): string;
/** A `file:` URL gives its path, and any other its text. */
export function fileIn(path: string | URL): string;
export function fileIn(path: string | URL): string {
  return track(path, false);
}

/** Tracks a file or a folder as an output, and makes its parent folder. Returns `path`. */
export function fileOut(path: string): string;
/** A `file:` URL gives its path. */
export function fileOut(path: string | URL): string;
export function fileOut(path: string | URL): string {
  const file = track(path, true);
  mkdirSync(dirname(file), { recursive: true });
  return file;
}

/** Runs `code`; neither its text nor what it refers to is tracked. */
export function ignore<T>(code: () => T): T {
  return untracked(code);
}

/** Runs `code`; its text is tracked, what it refers to is not. */
export function noDeps<T>(code: () => T): T {
  return untracked(code);
}
