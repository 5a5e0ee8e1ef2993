import { createHash } from "node:crypto";
import * as fs from "node:fs";
import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { step } from "./shell.ts";

function userCache(): string {
  if (process.platform === "win32") return process.env.LOCALAPPDATA || join(homedir(), "AppData", "Local");
  if (process.platform === "darwin") return join(homedir(), "Library", "Caches");
  return process.env.XDG_CACHE_HOME || join(homedir(), ".cache");
}

/** What all checkouts on this machine share. Anything in it can be deleted. */
export const CACHE: string = resolve(process.env.RMAKE_BUILD_CACHE || join(userCache(), "rmake-build"));

/** A short hash of some texts. */
export function keyOf(parts: (string | Uint8Array)[]): string {
  const hash = createHash("sha256");
  for (const part of parts) hash.update(`${part.length}:`).update(part);
  return hash.digest("hex").slice(0, 16);
}

/** The files under a folder, sorted. */
export function filesIn(folder: string): string[] {
  return fs
    .readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name))
    .sort();
}

/** A short hash of files' names and contents. */
export function keyOfFiles(files: string[]): string {
  return keyOf(files.flatMap((file) => [file, fs.readFileSync(file)]));
}

/** Makes `folder` unless it exists. It appears whole or not at all. */
export async function fillOnce(folder: string, fill: (draft: string) => Promise<void> | void): Promise<string> {
  if (fs.existsSync(folder)) return folder;
  fs.mkdirSync(dirname(folder), { recursive: true });
  const draft = fs.mkdtempSync(`${folder}.draft-`);
  try {
    await fill(draft);
    if (!fs.existsSync(folder)) fs.renameSync(draft, folder);
  } finally {
    fs.rmSync(draft, { recursive: true, force: true });
  }
  return folder;
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}

/** Takes the lock, or returns the id of the live process that has it. */
function tryLock(lock: string): number | undefined {
  const claim = `${lock}.${process.pid}`;
  fs.writeFileSync(claim, String(process.pid));
  try {
    for (;;) {
      try {
        // A link appears with its content, so the holder's id is never half written.
        return void fs.linkSync(claim, lock);
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw error;
      }
      const holder = fs.existsSync(lock) ? Number(fs.readFileSync(lock, "utf8")) : 0;
      if (holder > 0 && holder !== process.pid && isAlive(holder)) return holder;
      fs.rmSync(lock, { force: true });
    }
  } finally {
    fs.rmSync(claim);
  }
}

/** Runs `work` while no other checkout compiles into the cache. */
export async function exclusively<T>(work: () => Promise<T>): Promise<T> {
  const lock = join(CACHE, "lock");
  fs.mkdirSync(CACHE, { recursive: true });
  const holder = tryLock(lock);
  if (holder !== undefined) {
    step(`Waiting for process ${holder}, which holds ${lock}`);
    while (tryLock(lock) !== undefined) await sleep(500);
  }
  try {
    return await work();
  } finally {
    fs.rmSync(lock, { force: true });
  }
}
