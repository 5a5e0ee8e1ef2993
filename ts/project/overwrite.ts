import { statSync } from "node:fs";
import { RmakeError } from "../protocol/errors.ts";

/** The same for every link to a file, and for each spelling that the file system accepts. */
function identity(path: string): string | undefined {
  try {
    const found = statSync(path, { bigint: true, throwIfNoEntry: false });
    return found?.isFile() && found.ino !== 0n ? `${found.dev} ${found.ino}` : undefined;
  } catch {
    return undefined;
  }
}

/** Throws if `file` is one of the files that a plan reads. A file inside a folder that it reads is not. */
export function refuseOverwrite(file: string, read: readonly string[], option: string): void {
  const own = identity(file);
  if (!read.includes(file) && (own === undefined || !read.some((path) => identity(path) === own))) return;
  throw new RmakeError({
    code: "USAGE",
    message: `Will not write to ${file}: the plan reads that file.`,
    hint: `Give ${option} another file.`,
  });
}
