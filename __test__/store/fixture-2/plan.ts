import { readFileSync, writeFileSync } from "node:fs";
import { map, target } from "rmake";

export const small = target(() => Number(readFileSync("input.txt", "utf8")));
export const medium = target(() => Array.from({ length: 100 }, (_, id) => ({ id, day: new Date(id * 86_400_000) })));
export const large = target(() => new Uint8Array(66_000).fill(120));
export const scaled = map({ by: [1, 10] }, ({ by }) => by * small.value);
export const written = target(() => writeFileSync("output.txt", `${small.value} rows`));
export const broken = target(() => {
  throw new Error("on purpose");
});
