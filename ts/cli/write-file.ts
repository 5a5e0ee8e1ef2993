import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { usage } from "./flags.ts";

const SOURCE = /\.[cm]?[jt]sx?$/i;

/** Writes a file that the user asked for, making its folder. */
export function writeFile(file: string, text: string): void {
  // `-o plan.ts` is an easy slip for `-f plan.ts`.
  if (SOURCE.test(file)) throw usage(`will not write to ${file}, a source file`, "To name the plan, use -f.");
  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, text);
  } catch (error) {
    throw usage(`cannot write ${file}: ${(error as Error).message}`, "Give a path where you may write a file.");
  }
}
