import { describe, expect, test } from "vitest";
import { isRunning } from "../backends/plans.ts";
import { builds, plan } from "../plan.ts";
import { made, until } from "../rig.ts";

describe.each(["threads", "processes"])("on %s", (backend) => {
  test.each(["SIGINT", "SIGTERM"] as const)("%s aborts the signal and keeps finished work only", async (signal) => {
    const p = plan(`
      export const first = target(() => 1);
      export const partial = target(async ({ signal }) => {
        if (fs.existsSync("aborted")) return "whole";
        const timer = setInterval(() => fs.writeFileSync("waiting", ""), 5);
        await new Promise((done) => signal.addEventListener("abort", done));
        clearInterval(timer);
        fs.writeFileSync("aborted", "");
        return "cut short " + first.value;
      }, { retries: 2 });
      export const last = target(() => partial.value);`);
    const live = p.start(["--backend", backend, "--json"]);
    await live.waitFor(() => p.exists("waiting"));
    expect((await live.killGroup(signal)).code).toBe(130);
    expect(made(live.events)).toMatchObject({ built: ["first"], failed: [] });
    expect(live.events.findLast(({ type }) => type === "end")).toMatchObject({ summary: { status: "interrupted" } });
    expect(await builds(p)).toEqual(["last", "partial"]);
    expect(await p.read("last")).toBe("whole");
  });

  test("a second Ctrl-C ends a command that is stuck in a native call", async () => {
    const p = plan(`
      import { pbkdf2Sync } from "node:crypto";
      export const first = target(() => 1);
      export const stuck = target(() => {
        fs.writeFileSync("pid", String(process.pid));
        return pbkdf2Sync("a", "b", 2e9 * first.value, 64, "sha512");
      });`);
    const live = p.start(["--backend", backend]);
    await live.waitFor(() => p.exists("pid") && p.text("pid"));
    await until(() => (void live.killGroup("SIGINT"), live.outcome));
    expect([130, "SIGINT"]).toContain(live.outcome!.code ?? live.outcome!.signal);
    await until(() => !isRunning(Number(p.text("pid"))));
    expect(await builds(p, "first")).toEqual([]);
  });

  test.each(["kill -9", "a timeout"])("after %s, neither a command nor a program it started runs on", async (end) => {
    const p = plan(`
      import { spawn } from "node:child_process";
      export const parent = target(() => {
        const child = spawn(process.execPath, ["-e", "setTimeout(() => {}, 100_000)"], { stdio: "ignore" });
        fs.writeFileSync("pids", JSON.stringify([process.pid, child.pid]));
        for (;;);
      }, ${end === "a timeout" ? "{ cpuTimeout: 0.5 }" : "{}"});`);
    const live = p.start(["--backend", backend]);
    await live.waitFor(() => p.exists("pids") && p.text("pids"));
    await (end === "a timeout" ? live.done : live.kill("SIGKILL"));
    const pids: number[] = JSON.parse(p.text("pids"));
    await expect.poll(() => pids.filter(isRunning), { timeout: 20_000 }).toEqual([]);
  });
});

test("one Ctrl-C ends a command other than make, even while its main thread is busy", async () => {
  const p = plan(`
    const decode = () => { fs.writeFileSync("decoding", ""); for (;;); };
    export const a = target(() => 1, { format: { encode: () => new Uint8Array(1), decode } });`);
  await p.make();
  const live = p.start(["read", "a"]);
  await live.waitFor(() => p.exists("decoding"));
  expect((await live.killGroup("SIGINT")).code).toBe(130);
});
