import { chmodSync, mkdirSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

/** Writes a file whole or not at all, so that a full disk leaves the old one in place. Makes its folder. */
export function replaceFile(path: string, content: string | Uint8Array): void {
  mkdirSync(dirname(path), { recursive: true });
  const old = statSync(path, { throwIfNoEntry: false });
  // A device or a pipe, such as /dev/stdout, must not be replaced.
  if (old && !old.isFile()) return writeFileSync(path, content);
  const file = old ? realpathSync(path) : path;
  const { threadId } = process.getBuiltinModule("node:worker_threads");
  const temporary = join(dirname(file), `.rmake-${process.pid}-${threadId}.tmp`);
  try {
    writeFileSync(temporary, content, { flush: true });
    if (old) chmodSync(temporary, old.mode);
    renameSync(temporary, file);
  } catch (error) {
    rmSync(temporary, { force: true });
    throw error;
  }
}
