// Plans of other shapes beside the layered plan of their size.
import { count, type Bench, type Case } from "../bench.ts";
import { layered } from "../layered.ts";
import type { Row } from "../table.ts";

function besideLayered(bench: Bench, label: string, size: number, ours: ReturnType<Bench["plan"]>): Row[] {
  const theirs = layered(bench, size);
  const [versus, goal] = ["layered", { atMost: 2 }];
  return [
    { label: `${label}, from scratch`, ours: ours.scratch, versus, theirs: theirs.scratch, goal },
    { label: `${label}, nothing to do`, ours: ours.noop, versus, theirs: theirs.noop, goal },
  ];
}

export const family: Case = (bench) => {
  const size = bench.size(100_000);
  const plan = `import { map, target } from "rmake";
const items = target(() => Array.from({ length: ${size} }, (_, i) => i));
export const twice = map({ item: items }, ({ item }) => item * 2);
`;
  const expected = Array.from({ length: size }, (_, i) => i * 2);
  return besideLayered(
    bench,
    `a run-time family of ${count(size)}`,
    size,
    bench.plan({ "plan.ts": plan }, "twice", expected),
  );
};

export const chain: Case = (bench) => {
  const size = bench.size(100_000);
  const plan = `import { target } from "rmake";
let last = target(() => 1, { name: "link1" });
for (let i = 2; i <= ${size}; i++) {
  const before = last;
  last = target(() => before.value + 1, { name: \`link\${i}\` });
}
`;
  return besideLayered(
    bench,
    `a chain ${count(size)} deep`,
    size,
    bench.plan({ "plan.ts": plan }, `link${size}`, size),
  );
};

export const fan: Case = (bench) => {
  const size = bench.size(100_000);
  const plan = `import { target } from "rmake";
const parts = Array.from({ length: ${size} }, (_, i) => target(() => i + 1, { name: \`part\${i}\` }));
export const total = target(() => parts.reduce((sum, part) => sum + part.value, 0));
`;
  return besideLayered(
    bench,
    `${count(size)} feeding one`,
    size,
    bench.plan({ "plan.ts": plan }, "total", (size * (size + 1)) / 2),
  );
};
