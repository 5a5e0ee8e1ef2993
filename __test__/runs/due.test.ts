import { expect, test } from "vitest";
import { rig } from "../rig.ts";

const PLAN = `import { existsSync, readFileSync } from "node:fs";
import { ignore, map, target } from "rmake";
export const part = map({ i: [1, 2, 3, 4] }, () =>
  ignore(() => {
    globalThis.calls ??= 0;
    if (++globalThis.calls === 3 && existsSync("outage")) throw new Error("outage");
    if (globalThis.calls === 3 && existsSync("kill")) process.kill(process.pid, "SIGKILL");
    return readFileSync("tool.txt", "utf8");
  }),
);
export const all = target(() => part.value.join(" "));`;

test.each([
  ["outage", "failed"],
  ["kill", "outdated"],
])("forced targets stay due after a run that ends in %s", async (fault, status) => {
  const p = rig({ "plan.ts": PLAN, "tool.txt": "old" });
  await p.make();
  p.write({ "tool.txt": "new", [fault]: "" });
  await p.run(["part", "--force", "-j", "1"]);
  p.remove(fault);
  const listed = await p.json<{ name: string; status: string }[]>(["list", "part"]);
  expect(listed.map((row) => row.status).sort()).toEqual(["current", "current", status, "outdated"]);
  const due = listed.filter((row) => row.status !== "current").map((row) => row.name);
  expect((await p.make()).built).toEqual(["all", ...due]);
  expect(await p.read("all")).toBe("new new new new");
});

test("a result that a late error revokes holds back its dependents", async () => {
  const p = rig({
    "plan.ts": `import { target } from "rmake";
export const source = target(() => void setTimeout(() => { globalThis.thrown(); throw new Error("late"); }));
const failure = new Promise((resolve) => (globalThis.thrown = () => setTimeout(resolve)));
export const slow = target(() => failure);
export const reader = target(() => [source.value, slow.value]);`,
  });
  const { built, failed } = await p.make(["-k", "-j", "1"]);
  expect([built.includes("reader"), failed]).toEqual([false, ["source"]]);
});

test("targets whose data differs from load to load say why they run one at a time", async () => {
  const p = rig({
    "plan.ts": `import { existsSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { threadId } from "node:worker_threads";
import { ignore, target } from "rmake";
const stamp = threadId;
const wait = async () => { while (!ignore(() => existsSync("told"))) await sleep(5); };
export const first = target(wait, { priority: 9 });
export const varying = target(() => stamp, { priority: 5 });
export const last = target(() => ignore(() => writeFileSync("told", "")));`,
  });
  const events = await p.events(["-j", "2"]);
  expect(events.filter(({ type }) => type === "built")).toHaveLength(3);
  expect(events.filter(({ type }) => type === "message")).toMatchObject([
    { text: expect.stringMatching(/varying.*stamp differs/) },
  ]);
});
