import { lstatSync } from "node:fs";
import { replaceFile } from "../native/replace-file.ts";
import { RmakeError } from "../protocol/errors.ts";
import { pathFrom } from "../outline/text.ts";

/** Writes files by absolute path. Without `force`, it writes none if any is there already. */
export function writeFiles(files: ReadonlyMap<string, string | Uint8Array>, force: boolean): void {
  const taken = force
    ? []
    : [...files.keys()].filter((path) => onDisk(path, () => lstatSync(path, { throwIfNoEntry: false })));
  if (taken.length > 0) {
    const [verb, object] = taken.length === 1 ? ["exists", "it"] : ["exist", "them"];
    const message = `${taken.map(shown).join(", ")} already ${verb}`;
    throw new RmakeError({ code: "USAGE", message, hint: `Nothing was written. Pass --force to overwrite ${object}.` });
  }
  for (const [path, content] of files) {
    onDisk(path, () => replaceFile(path, content));
  }
}

/** Runs a file operation, and turns its failure into an error for the user. */
export function onDisk<T>(path: string, operation: () => T): T {
  try {
    return operation();
  } catch (error) {
    if (error instanceof RmakeError) throw error;
    const reason = (error as Error).message.replace(/^[A-Z]+: |, \w+( '.*)?$/g, "");
    throw new RmakeError({ code: "USAGE", message: `Cannot use ${shown(path)}: ${reason}` });
  }
}

function shown(path: string): string {
  return pathFrom(process.cwd(), path) || ".";
}
