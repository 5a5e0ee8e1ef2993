// The layered plan: layers of 100 trivial targets, each adding two of the layer before.
import type { Bench } from "./bench.ts";

export const WIDTH = 100;
export const MODULUS = 1_000_003;

/** A target of the plan, for tools that need it spelt out. Those of the first layer have no inputs. */
export interface Step {
  name: string;
  inputs: string[];
  value: number;
}

/** The steps of a plan of `size` targets, in order. */
export function* steps(size: number): Generator<Step> {
  let before: Step[] = [];
  for (let layer = 0; layer < size / WIDTH; layer++) {
    const previous = before;
    before = Array.from({ length: WIDTH }, (_, i) => {
      const name = `t${layer}_${i}`;
      if (layer === 0) return { name, inputs: [], value: i + 1 };
      const [a, b] = [previous[i], previous[(i + 1) % WIDTH]];
      return { name, inputs: [a.name, b.name], value: (a.value + b.value) % MODULUS };
    });
    yield* before;
  }
}

/** The last step of a plan of `size` targets. */
export function lastStep(size: number): Step {
  let last!: Step;
  for (const step of steps(size)) last = step;
  return last;
}

/** The plan as a user would write it. Its last target is written out, and adds `edit`, so that it alone can change. */
export function layeredPlan(size: number, edit: number = 0): string {
  return `import { target, type Target } from "rmake";

let before: Target<number>[] = [];
for (let i = 0; i < ${WIDTH}; i++) before.push(target(() => i + 1, { name: \`t0_\${i}\` }));

for (let layer = 1; layer < ${size / WIDTH}; layer++) {
  const next: Target<number>[] = [];
  for (let i = 0; i < ${WIDTH}; i++) {
    const a = before[i];
    const b = before[(i + 1) % ${WIDTH}];
    const name = \`t\${layer}_\${i}\`;
    if (layer === ${size / WIDTH - 1} && i === ${WIDTH - 1}) target(() => ((a.value + b.value) % ${MODULUS}) + ${edit}, { name });
    else next.push(target(() => (a.value + b.value) % ${MODULUS}, { name }));
  }
  before = next;
}
`;
}

/** rmake's times on the layered plan. */
export function layered(bench: Bench, size: number): ReturnType<Bench["plan"]> {
  return bench.once(`layered ${size}`, () => {
    const { name, value } = lastStep(size);
    return bench.plan({ "plan.ts": layeredPlan(size) }, name, value);
  });
}
