// From saving the plan to its result, in `--watch`.
import { spawn } from "node:child_process";
import { cpSync, readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { ScriptError } from "../../scripts/lib/shell.ts";
import { type Case, Folder, RMAKE } from "../bench.ts";
import { type Cost, ENV, summarize } from "../measure.ts";

/** As long as somebody takes over an edit. */
const THINKING_MS = 1500;

export const watching: Case = async (bench) => {
  const folder = new Folder({});
  cpSync("examples/flights", folder.root, { recursive: true, filter: (path) => !/(\.rmake|out|data)$/.test(path) });
  folder.link("");
  const plan = readFileSync("examples/flights/plan.ts", "utf8");
  const save = (edit: number): void =>
    folder.write("plan.ts", `${plan}\nexport const last = target(() => ranking.value.length + ${edit});\n`);
  save(0);
  const child = spawn(RMAKE[0], [RMAKE[1], "--watch", "--json"], {
    cwd: folder.root,
    env: ENV,
    stdio: ["ignore", "pipe", "inherit"],
  });
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const next = async (type: string): Promise<void> => {
    for (;;) {
      const { value, done } = await lines.next();
      const event = done ? { type: "failed" } : (JSON.parse(value as string) as { type: string });
      if (event.type === type) return;
      if (event.type === "failed") throw new ScriptError(`the example does not build: ${value}`);
    }
  };
  const costs: Cost[] = [];
  try {
    for (let edit = 1; edit <= (bench.settings.repeats ?? 7); edit++) {
      await next("watching");
      await sleep(THINKING_MS);
      const began = performance.now();
      save(edit);
      await next("built");
      costs.push({ seconds: (performance.now() - began) / 1000 });
    }
  } finally {
    child.kill();
  }
  const theirs = bench.sample(() => folder.time([process.execPath, "-e", "0"]));
  const label = "`--watch` on the flights example, from saving a last step to its result";
  return [{ label, ours: summarize(costs), versus: "`node -e 0`", theirs, goal: { atMost: 2 } }];
};
