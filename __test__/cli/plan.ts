import type { Files } from "../rig.ts";

/** A small project: a file, a helper, a family over it, and a target that gathers the family. */
export const PROJECT: Files = {
  "sizes.txt": "1 2 3\n",
  "models.ts": `export function scale(x: number): number {
  return x * 10;
}
`,
  "plan.ts": `import { readFileSync } from "node:fs";
import { fileIn, map, target } from "rmake";
import { scale } from "./models.ts";

export const sizes = target(() => readFileSync(fileIn("sizes.txt"), "utf8").trim().split(" ").map(Number));
export const fit = map({ n: sizes }, ({ n }) => ({ n, score: scale(n) }));
export const best = target(() => Math.max(...fit.value.map(({ score }) => score)));
`,
};

/** A project whose plan is `body`, with rmake's verbs imported on line 1. */
export function planOf(body: string): Files {
  return { "plan.ts": `import { defineConfig, fileIn, fileOut, map, target } from "rmake";\n${body}\n` };
}

/** `text` with each measured time, size and date replaced by a word, and runs of spaces inside a line by two. */
export function steady(text: string): string {
  return text
    .replace(/\d{4}-\d\d-\d\d \d\d:\d\d(:\d\d)?/g, "DATE")
    .replace(/<1ms|\b\d+(\.\d)?m?s\b/g, "TIME")
    .replace(/\b[\d.]+ k?B\b/g, "SIZE")
    .replace(/(?<=\S)(?<!\|) {3,}/g, "  ");
}
