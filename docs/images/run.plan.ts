// The plan in run.svg: how often does each test notice a real effect? `npm run picture` draws it again.
import { combine, cross, map, target } from "rmake";

const TRIALS = 200;

function mean(values: number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

function normal(): number {
  return Math.sqrt(-2 * Math.log(1 - Math.random())) * Math.cos(2 * Math.PI * Math.random());
}

function pValue(sample: number[], draw: (sample: number[]) => number[]): number {
  const draws = Array.from({ length: 999 }, () => mean(draw(sample)));
  return (1 + draws.filter((value) => value >= mean(sample)).length) / (1 + draws.length);
}

function flip(sample: number[]): number[] {
  return sample.map((value) => (Math.random() < 0.5 ? value : -value));
}

function bootstrap(sample: number[]): number[] {
  const centre = mean(sample);
  return sample.map(() => sample[Math.floor(Math.random() * sample.length)] - centre);
}

export const samples = map({ n: [30, 60, 90, 120] }, ({ n }) =>
  Array.from({ length: TRIALS }, () => Array.from({ length: n }, () => normal() + 0.25)),
);

export const power = cross(
  { test: [flip, bootstrap], samples },
  ({ test, samples: trials }, { progress }) => {
    let found = 0;
    for (const [at, sample] of trials.entries()) {
      if (pValue(sample, test) < 0.05) found++;
      progress(at + 1, trials.length);
      if (at === 49) console.log(`first estimate ${(found / 50).toFixed(2)}`);
    }
    return found / trials.length;
  },
  { id: ({ test, n }) => `${test.name}_${n}` },
);

export const curve = combine(power, ["test"], (powers) => powers);
export const best = target(() => Math.max(...curve.value.flat()));
