// What one command leaves behind in its worker must not hold up, or be blamed on, the next.
import { describe, expect, test } from "vitest";
import { failuresIn, plan } from "../plan.ts";
import { made } from "../rig.ts";

describe.each(["threads", "processes"])("on %s", (backend) => {
  test("a promise that cannot settle is found although a timer keeps the worker busy", async () => {
    const p = plan(`
      setInterval(() => {}, 1000);
      export const hangs = target(async () => { await new Promise(() => {}); });
      export const slow = target(() => new Promise((done) => setTimeout(done, 1500)));`);
    const events = await p.events(["--backend", backend, "-k", "-j", "2"]);
    expect(failuresIn(events)).toEqual({ hangs: expect.objectContaining({ kind: "unsettled" }) });
    expect(made(events).built).toEqual(["slow"]);
  });
});

test("a late error of a failed attempt does not undo the retry", async () => {
  const p = plan(`
    const until = async (file) => { while (!fs.existsSync(file)) await new Promise((done) => setTimeout(done, 5)); };
    export const flaky = target(({ attempt }) => {
      if (attempt === 2) return 2;
      until("next").then(() => { fs.writeFileSync("thrown", ""); throw new Error("late"); });
      throw new Error("first");
    }, { retries: 1 });
    export const next = target(async () => { fs.writeFileSync("next", String(flaky.value)); await until("thrown"); });`);
  expect(await p.make(["-j", "1"])).toMatchObject({ built: ["flaky", "next"], failed: [] });
});

test("a process.exit that a command left behind fails that command, and the one it cut short runs on", async () => {
  const p = plan(`
    const until = async (file) => { while (!fs.existsSync(file)) await new Promise((done) => setTimeout(done, 5)); };
    export const late = target(() => void until("next").then(() => { fs.writeFileSync("left", ""); process.exit(3); }), { priority: 1 });
    export const next = target(async () => { fs.writeFileSync("next", ""); await until("left"); });`);
  const events = await p.events(["-k", "-j", "1"]);
  expect(failuresIn(events)).toEqual({
    late: expect.objectContaining({ message: expect.stringContaining("process.exit(3)") }),
  });
  expect(made(events).built).toContain("next");
});

test("an endless loop that a command left behind does not hang the run", async () => {
  const p = plan(`
    export const first = target(async () => {
      setImmediate(() => { for (;;); });
      for (const end = Date.now() + 5; Date.now() < end; );
      return 1;
    });
    export const second = target(() => first.value + 1);`);
  expect((await p.make(["-j", "1"])).built).toEqual(["first", "second"]);
});
