// Run `rmake`, then `rmake read summary`. Edit this file or numbers.txt and run it again:
// only what the edit affects is rebuilt.
import { readFileSync, writeFileSync } from "node:fs";
import { fileIn, fileOut, target } from "rmake";

function mean(values: number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

// `fileIn` tells rmake that this target depends on the file's content.
export const numbers = target(() => readFileSync(fileIn("numbers.txt"), "utf8").trim().split(/\s+/).map(Number));

// Mentioning `numbers` and `mean` is enough to depend on them.
export const summary = target(() => ({ count: numbers.value.length, mean: mean(numbers.value) }));

// `fileOut` makes the folder, and has the file written again if it is lost or altered.
export const saved = target(() => {
  const { count, mean } = summary.value;
  writeFileSync(fileOut("out/summary.txt"), `The mean of ${count} numbers is ${mean}.\n`);
});
