import fc from "fast-check";
import stringWidth from "string-width";
import { expect, test } from "vitest";
import type { Counts, Progress } from "../../ts/protocol/events.ts";
import { themeFor } from "../../ts/ui/theme.ts";
import { drawFrame } from "../../ts/ui/view/frame.tsx";
import { uncoloured } from "../../ts/ui/text.ts";
import { awkward } from "./samples.ts";

const NONE: Counts = { built: 0, recovered: 0, skipped: 0, running: 0, waiting: 0, failed: 0, blocked: 0 };

const RUN: Progress = {
  seconds: 75,
  secondsLeft: 130,
  counts: { ...NONE, built: 20, skipped: 10, recovered: 2, failed: 1, running: 2, waiting: 25 },
  families: [{ name: "fit", counts: { ...NONE, built: 20, running: 1, waiting: 24 } }],
  running: [
    { name: "fit_cyl_disp", family: "fit", worker: 0, seconds: 3.2, done: 30, total: 120, lastLine: "epoch 30" },
    { name: "download", worker: 1, seconds: 65 },
  ],
};

function draw(progress: Progress, columns: number, rows = 24): string[] {
  const theme = themeFor({ isTTY: true } as NodeJS.WriteStream, {});
  return drawFrame({ progress, theme, columns, rows, tick: 0, stopping: false }).map(uncoloured);
}

test("a frame at 60 columns shows the states, the time left, each family and each running target", () => {
  expect(`\n${draw(RUN, 60).join("\n")}\n`).toMatchInlineSnapshot(`
    "
    ⠋ Building  ━━━━━━━━━━━────────  33/60 · 1m15s · 2m10s left
      ✓ 20 built  = 10 up to date  ↺ 2 restored  ✗ 1 failed
      ● 2 running  ○ 25 waiting

      fit  ━━━━━━━━━━━━━─────────────────  20/45  1 running

      #1  fit_cyl_disp            3.2s  ━━──────  25%
          └ epoch 30
      #2  download               1m05s
    "
  `);
});

test("a frame shows each pool's use and its pause", () => {
  const pools = [
    { name: "api", running: 50, waiting: 3950, concurrency: 50 },
    { name: "judge", running: 0, waiting: 7, pausedSeconds: 12 },
  ];
  expect(draw({ ...RUN, pools }, 60).filter((line) => line.includes("pool"))).toEqual([
    expect.stringMatching(/pool api +50\D+50 .*3,950 waiting/),
    expect.stringMatching(/pool judge .*7 waiting.*paused.*12/),
  ]);
});

test("a million targets on 500 workers still fit in 60 columns, with the oldest commands shown", () => {
  const counts = { ...NONE, built: 412_345, skipped: 200_000, failed: 1, running: 500, waiting: 387_154 };
  const running = Array.from({ length: 500 }, (_, worker) => ({ name: `cell_${worker}`, worker, seconds: worker }));
  const families = Array.from({ length: 50 }, (_, at) => ({ name: `family${at}`, counts }));
  const frame = draw({ seconds: 4000, secondsLeft: 9000, counts, running, families }, 60, 16);
  expect(`\n${frame.join("\n")}\n`).toMatchInlineSnapshot(`
    "
    ⠋ Building    612,346/1,000,000 · 1h06m · 2h30m left
      ✓ 412,345 built  = 200,000 up to date  ✗ 1 failed
      ● 500 running  ○ 387,154 waiting

      family0  ━━━━━━━━━━─────    612,346/1,000,000  1 failed
      family1  ━━━━━━━━━━─────    612,346/1,000,000  1 failed
      and 48 more

      #496  cell_495               8m15s
      #497  cell_496               8m16s
      #498  cell_497               8m17s
      #499  cell_498               8m18s
      #500  cell_499               8m19s
      and 495 more running
    "
  `);
});

test("no frame wraps, fills the screen or holds a control character", () => {
  const size = fc.oneof(fc.constant(0), fc.nat(20), fc.nat(10_000_000));
  const counts = fc.record(Object.fromEntries(Object.keys(NONE).map((key) => [key, size])));
  const running = fc.record(
    {
      name: awkward,
      worker: fc.nat(999),
      seconds: fc.nat(1e6),
      host: awkward,
      done: fc.double(),
      total: fc.double(),
      lastLine: awkward,
    },
    { requiredKeys: ["name", "worker", "seconds"] },
  );
  const progress = fc.record({
    seconds: fc.nat(1e6),
    secondsLeft: fc.option(fc.nat(1e6), { nil: undefined }),
    counts,
    running: fc.array(running),
    families: fc.array(fc.record({ name: awkward, counts })),
  });
  const fits = fc.property(progress, fc.integer({ min: 2, max: 140 }), fc.integer({ min: 3, max: 50 }), (...scene) => {
    const [, columns, rows] = scene;
    const frame = draw(...(scene as unknown as [Progress, number, number]));
    expect(frame.length).toBeLessThan(rows);
    for (const line of frame) {
      expect(stringWidth(line)).toBeLessThan(columns);
      expect(line).not.toMatch(/\p{Cc}|NaN|undefined|Infinity/u);
    }
  });
  fc.assert(fits, { seed: 7, numRuns: 120 });
});
