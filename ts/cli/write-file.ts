import { replaceFile } from "../native/replace-file.ts";
import { usage } from "./flags.ts";

/** Writes a file that the user asked for, making its folder. */
export function writeFile(file: string, text: string): void {
  try {
    replaceFile(file, text);
  } catch (error) {
    throw usage(`cannot write ${file}: ${(error as Error).message}`, "Give a path where you may write a file.");
  }
}
