import { expect, test } from "vitest";
import { project, ran } from "../files/support.ts";

const MB = 1e6;

test("a chain of large arrays is never in memory at once", async () => {
  const p = project(`let last = target(() => new Float64Array(${(25 * MB) / 8}), { name: "step0" });
for (let i = 1; i < 24; i++) {
  const before = last;
  last = target(() => before.value.fill(before.value[0] + 1), { name: "step" + i });
}
export const end = target(() => ({ count: last.value[0], peak: process.resourceUsage().maxRSS * 1024 }));`);
  await ran(p);
  const { count, peak } = await p.read<{ count: number; peak: number }>("end");
  expect(count).toBe(23);
  expect(peak).toBeLessThan(500 * MB);
});

test.each([
  ["speed", "built"],
  ["lookahead", "built"],
  ["autoclean", "failed"],
] as const)("with %s, a reader that comes after the value's file is gone has %s", async (memory, outcome) => {
  const p = project(`export const large = target(() => new Uint8Array(${2 * MB}).fill(7), { memory: "${memory}" });
export const first = target(() => {
  const size = large.value.length;
  fs.rmSync(".rmake/values", { recursive: true });
  return size;
});
export const second = target(() => first.value + large.value[0]);`);
  expect((await p.make())[outcome]).toContain("second");
});

test("a value is loaded only when it is read", async () => {
  const p = project(`const format = { encode: () => Buffer.of(), decode(): number { throw new Error("loaded"); } };
export const heavy = target(() => 1, { format });
export const light = target(({ attempt }) => (attempt > 1 ? heavy.value : 0));`);
  expect(await ran(p)).toEqual(["heavy", "light"]);
});

test("the memory store passes values of any size, and keeps nothing", async () => {
  const p = project(`export default defineConfig({ store: "memory" });
export const large = target(() => new Uint8Array(${5 * MB}).fill(7));
export const kept = target(({ file }) => { const path = file("txt"); fs.writeFileSync(path, "a"); return path; });
export const out = target(() => fs.writeFileSync(fileOut("out.txt"), text(kept.value) + large.value.at(-1)));`);
  expect(await ran(p)).toEqual(["kept", "large", "out"]);
  expect(await ran(p)).toEqual(["kept", "large", "out"]);
  expect([p.text("out.txt"), p.exists(".rmake"), p.exists("memory")]).toEqual(["a7", false, false]);
});
