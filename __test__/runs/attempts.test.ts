// What belongs to one attempt never reaches another on the same thread.
import { describe, expect, test } from "vitest";
import { failuresIn, plan } from "../plan.ts";
import { made } from "../rig.ts";

const UNTIL = `const until = async (file) => { while (!ignore(() => fs.existsSync(file))) await new Promise((done) => setTimeout(done, 5)); };
  const touch = (file) => ignore(() => fs.writeFileSync(file, ""));`;

describe.each(["threads", "processes"])("on %s", (backend) => {
  const flags = ["--backend", backend, "-k", "-j", "1"];

  test("a timeout fails its own target, and never the next one", async () => {
    const p = plan(`
      import { setTimeout as sleep } from "node:timers/promises";
      for (let i = 0; i < ${backend === "threads" ? 40 : 3}; i++) {
        target(({ signal }) => sleep(60_000, 0, { signal }), { name: "slow" + i, timeout: 0.02 });
        target(() => sleep(5, i), { name: "innocent" + i });
      }`);
    const { built, failed } = await p.make(flags);
    expect(built).toEqual(failed.map((name) => name.replace("slow", "innocent")));
    expect(built).toHaveLength(backend === "threads" ? 40 : 3);
  });

  test("a fileOut in work that a command left behind fails that command, and the next one does not own the file", async () => {
    const p = plan(`${UNTIL}
      const save = (path) => { try { fs.writeFileSync(fileOut(path), "late"); } finally { touch("tried"); } };
      export const a = target(() => void until("begun").then(() => save("late.txt")), { priority: 1 });
      export const b = target(async () => { touch("begun"); await until("tried"); });`);
    const events = await p.events(flags);
    expect(failuresIn(events)).toEqual({
      a: expect.objectContaining({ message: expect.stringContaining("the command of a left behind") }),
    });
    expect((await p.json(["deps", "b"])).outputs).not.toContain("late.txt");
    expect(p.exists("late.txt")).toBe(false);
  });

  test("what a leftover timer prints or draws is not the next command's", async () => {
    const p = plan(`${UNTIL}
      export const a = target(() => void until("begun").then(() => { console.log("from a", Math.random()); touch("done"); }), { priority: 1 });
      export const b = target(async () => { touch("begun"); await until("done"); console.log("from b"); });`);
    expect((await p.make(flags)).built).toEqual(["a", "b"]);
    expect((await p.json(["diagnose", "b"])).output).toBe("from b\n");
    expect((await p.json(["deps", "b"])).seed).toBe(false);
  });
});

test("a callback of something that an earlier command opened reads values and files for the command that it serves", async () => {
  const p = plan(
    `let channel;
    const soon = (callback) => new Promise((done) => {
      channel ??= new MessageChannel();
      channel.port1.once("message", () => done(callback()));
      channel.port2.postMessage(0);
    });
    export const a = target(() => soon(() => 1));
    export const b = target(() => soon(() => a.value + json(["n", "json"].join("."))));`,
    { "n.json": "10" },
  );
  expect((await p.make(["-j", "1"])).built).toEqual(["a", "b"]);
  p.write("n.json", "20");
  expect(made(await p.events(["-j", "1"])).built).toEqual(["b"]);
  expect(await p.read("b")).toBe(21);
});
