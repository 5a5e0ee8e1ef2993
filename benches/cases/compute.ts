// Commands that keep a core busy.
import { strictEqual } from "node:assert";
import { Folder, type Case } from "../bench.ts";
import type { Row } from "../table.ts";

interface Timed {
  seconds: number;
  result: number;
}

const TIMED = `export function timed(work) {
  const from = performance.now();
  const result = work();
  return { seconds: (performance.now() - from) / 1000, result };
}
`;

function inPlainNode(folder: Folder, call: string): Timed {
  const script = `import { work } from "./work.mjs"; import { timed } from "./timed.mjs";
    console.log(JSON.stringify(timed(() => ${call})));`;
  return JSON.parse(folder.output([process.execPath, "--input-type=module", "-e", script])) as Timed;
}

export const parallel: Case = (bench) => {
  const folder = new Folder({
    "timed.mjs": TIMED,
    // Short calls without overflow: V8 now and then compiles one long loop of sums to code that is five times slower.
    "work.mjs": `function churn(x) {
  for (let i = 0; i < 1000; i++) x = Math.imul(x, 1103515245) ^ i;
  return x;
}
export function work(rounds) {
  let x = 1;
  for (let i = 0; i < rounds / 1000; i++) x = churn(x);
  return x;
}
`,
  });
  // A fixed amount of work: a loop that watched the clock would also finish on time when it had to share a core.
  const seconds = 0.5 * Math.min(1, bench.settings.scale);
  const rounds = Math.round((1e8 * seconds) / inPlainNode(folder, "work(1e8)").seconds);
  folder.write(
    "plan.ts",
    `import { target } from "rmake";
import { work } from "./work.mjs";
for (let i = 0; i < 16; i++) target(() => work(${rounds}), { name: \`spin\${i}\` });
`,
  );
  const [theirs, ours] = bench.compare(
    () => folder.fromScratch(["-j", "1"]),
    () => folder.fromScratch(["-j", "2"]),
  );
  folder.expect("spin15", inPlainNode(folder, `work(${rounds})`).result);
  return [
    { label: `16 CPU-bound targets of ${seconds} s, \`-j 2\``, ours, versus: "`-j 1`", theirs, goal: { faster: 1.8 } },
  ];
};

export const closures: Case = (bench) => {
  const call = `work(${bench.size(10_000_000)})`;
  const folder = new Folder({
    "timed.mjs": TIMED,
    "maths.mjs": `export const STEP = 0.25;
export const scale = (by) => (x) => x * by;
export function compose(f, g) {
  return (x) => g(f(x));
}
`,
    "work.mjs": `import { compose, scale, STEP } from "./maths.mjs";
export function work(rounds) {
  let total = 0;
  for (let i = 0; i < rounds; i++) {
    const line = compose(scale(i % 7), (x) => x + i * STEP);
    total += [1, 2, 3].map((x) => line(x)).reduce((sum, x) => sum + x, 0);
  }
  return total;
}
`,
    "plan.ts": `import { target } from "rmake";
import { timed } from "./timed.mjs";
import { work } from "./work.mjs";
export const loop = target(() => timed(() => ${call}));
`,
  });
  const results = new Set<number>();
  const noted = ({ seconds, result }: Timed): { seconds: number } => {
    results.add(result);
    return { seconds };
  };
  const [ours, theirs] = bench.compare(
    () => ({ ...folder.fromScratch(), ...noted(folder.read<Timed>("loop")) }),
    () => noted(inPlainNode(folder, call)),
  );
  strictEqual(results.size, 1, "the loop's results differ");
  return [{ label: "a closure-heavy loop in a command", ours, versus: "plain Node", theirs, goal: { atMost: 1.05 } }];
};

export const loops: Case = (bench) => {
  const [rounds, rows] = [bench.size(200_000), bench.size(200_000)];
  const folder = new Folder({
    "timed.mjs": TIMED,
    "work.mjs": `function smooth(from, to) {
  for (let i = 1; i < from.length - 1; i++) to[i] = (from[i - 1] + from[i + 1]) / 2;
}
function parse(line) {
  const parts = line.trim().split(",");
  return { key: parts[0].toUpperCase(), value: Number(parts[1]) };
}
export function work(rounds, rows) {
  const [a, b, groups] = [new Float64Array(1000).fill(1), new Float64Array(1000), new Map()];
  for (let i = 0; i < rounds; i++) smooth(a, b), smooth(b, a);
  for (let i = 0; i < rows; i++) {
    const row = parse(\`k\${i % 7},\${i}\`);
    if (!groups.has(row.key)) groups.set(row.key, []);
    groups.get(row.key).push(row.value);
  }
  return a[500] + groups.size;
}
`,
  });
  const measure = (label: string, call: string, isInCommand: boolean): Row => {
    const code = `timed(() => ${call})`;
    const head =
      'import { target } from "rmake";\nimport { timed } from "./timed.mjs";\nimport { work } from "./work.mjs";';
    folder.write(
      "plan.ts",
      `${head}\nconst early = ${isInCommand ? 0 : code};\nconst loop = target(() => ${isInCommand ? code : "early"});`,
    );
    const [ours, theirs] = bench.compare(
      () => ({ ...folder.fromScratch(), seconds: folder.read<Timed>("loop").seconds }),
      () => ({ seconds: inPlainNode(folder, call).seconds }),
    );
    return { label, ours, versus: "plain Node", theirs, ...(isInCommand && { goal: { atMost: 1.05 } }) };
  };
  return [
    measure("array writes and Map calls in a command", `work(${rounds}, ${rows})`, true),
    measure("parsing rows at the top level", `work(0, ${rows})`, false),
  ];
};
