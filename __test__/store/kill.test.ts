// `RMAKE_TEST_KILLS=200` runs the long form, and `RMAKE_TEST_SEED` chooses other moments.
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { made, rig, type Live, type Rig } from "../rig.ts";

const KILLS = Number(process.env.RMAKE_TEST_KILLS ?? 12);
const SEED = Number(process.env.RMAKE_TEST_SEED ?? 1);
const KILLS_A_ROUND = 4;
const PARTS = 24;
/** In the record, in the database, and in a file. */
const LENGTHS = [4, 2000, 100_000];

const PLAN = `
import { readFileSync, writeFileSync } from "node:fs";
import { fileIn, fileOut, map, target } from "rmake";

const version = target(() => Number(readFileSync(fileIn("version.txt"), "utf8")));
const ids = target(() => Array.from({ length: ${PARTS} }, (_, id) => id));
const part = map({ id: ids }, ({ id }) => {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 8);
  return new Float64Array(${JSON.stringify(LENGTHS)}[id % 3]).fill(version.value + id);
});
const sum = map({ part }, ({ part }) => part.reduce((a, b) => a + b));
const kept = target((context) => {
  const path = context.file("json");
  writeFileSync(path, JSON.stringify(sum.value));
  return path;
});
const copy = target(() => writeFileSync(fileOut("sums.json"), readFileSync(kept.value)));
const sums = target(() => JSON.parse(readFileSync(fileIn("sums.json"), "utf8")));
`;
const TARGETS = 2 * PARTS + 4;

function seeded(state: number): () => number {
  return () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

/** Resolves once the run has reported this many events of these types, or has ended. */
function reported(live: Live, types: string[], count: number): Promise<unknown> {
  const enough = new Promise<void>((resolve) => {
    live.child.stdout.on("data", () => {
      if (live.events.filter(({ type }) => types.includes(type)).length >= count) resolve();
    });
  });
  return Promise.race([enough, live.done]);
}

/** Waits for a moment while the store is opened, while results are written, or while it is closed. */
async function moment(live: Live, random: () => number, left: number, startUp: number): Promise<void> {
  const phase = random();
  if (phase < 0.25) return sleep(startUp * (0.5 + random()));
  await reported(live, ["built", "recovered"], phase < 0.85 ? 1 + Math.floor(random() * left * 0.5) : left);
  await sleep(random() * 10);
}

async function startUpTime(project: Rig): Promise<number> {
  const start = performance.now();
  await project.run(["outdated"]);
  return performance.now() - start;
}

test(
  `${KILLS} kills lose no reported result and leave no wrong one`,
  { timeout: 60_000 + KILLS * 10_000 },
  async () => {
    const project = rig({ "plan.ts": PLAN, "version.txt": "0" });
    const random = seeded(SEED);
    const startUp = await startUpTime(project);
    let kills = 0;
    for (let version = 1; kills < KILLS; version += 1) {
      // Some rounds kill the store's creation, and the others its change.
      if (version % 4 === 0) project.remove(".rmake");
      project.write("version.txt", String(version));
      const done = new Set<string>();
      const expectNoneAgain = ({ built, recovered, failed }: ReturnType<typeof made>): void => {
        expect(failed).toEqual([]);
        expect([...built, ...recovered].filter((name) => done.has(name))).toEqual([]);
        for (const name of [...built, ...recovered]) done.add(name);
      };

      for (let turn = 0; turn < KILLS_A_ROUND && kills < KILLS && !done.has("sums"); turn += 1) {
        const live = project.start(["--json", "--no-wait", "-j", "2"]);
        await moment(live, random, TARGETS - done.size, startUp);
        const { code, signal, stderr } = await live.kill();
        if (signal === "SIGKILL") kills += 1;
        else expect(code, stderr).toBe(0);
        expectNoneAgain(made(live.events));
      }

      expectNoneAgain(await project.make(["--no-wait"]));
      const sums = Array.from({ length: PARTS }, (_, id) => LENGTHS[id % 3] * (version + id));
      expect(await project.read("sums")).toEqual(sums);
    }
    expect(await project.json(["verify"])).toMatchObject({ ok: true });
    expect(await project.json(["outdated"])).toEqual([]);
  },
);
