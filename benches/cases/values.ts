// Storing and loading a large value, beside the plainest other way. Each side's time to make the value is taken off.
import { strictEqual } from "node:assert";
import { count, Folder, type Bench, type Case } from "../bench.ts";
import { beyond } from "../measure.ts";
import type { Goal, Row } from "../table.ts";

/** Another way to store a value and load it: an expression in `make()`, and how rmake should compare. */
interface Other {
  versus: string;
  code: string;
  goal: Goal;
}

const V8: Other = {
  versus: "`v8.serialize` and back",
  code: "v8.deserialize(v8.serialize(make()))",
  goal: { faster: 2.5 },
};
const FILE: Other = {
  versus: "a synced write and a read",
  code: '(fs.rmSync("xs", { force: true }), fs.writeFileSync("xs", make(), { flush: true }), new Float64Array(fs.readFileSync("xs").buffer))',
  goal: { atMost: 1.15 },
};

/** `make` is an expression for the value, and `probe` a function that sums it up as `expected`. */
function roundTrip(bench: Bench, label: string, make: string, probe: string, expected: number, other: Other): Row {
  const shared = `export const make = () => ${make};\nexport const probe = ${probe};\n`;
  const plan = (value: string, result: string): Folder =>
    new Folder({
      "value.mjs": shared,
      "plan.ts": `import { target } from "rmake";
import { make, probe } from "./value.mjs";
const stored = target(() => ${value});
export const result = target(() => ${result});
`,
    });
  const [storing, making] = [plan("make()", "probe(stored.value)"), plan("probe(make())", "stored.value")];
  const node = (value: string): string[] => {
    const script = `import fs from "node:fs"; import v8 from "node:v8"; import { make, probe } from "./value.mjs"; console.log(String(probe(${value})));`;
    return [process.execPath, "--input-type=module", "-e", script];
  };
  const serializing = node(other.code);
  const [ours, ourBase, theirs, theirBase] = bench.compare(
    () => storing.fromScratch(),
    () => making.fromScratch(),
    () => making.time(serializing),
    () => making.time(node("make()")),
  );
  storing.expect("result", expected);
  strictEqual(Number(making.output(serializing)), expected);
  return {
    label,
    ours: beyond(ours, ourBase),
    versus: other.versus,
    theirs: beyond(theirs, theirBase),
    goal: other.goal,
  };
}

export const values: Case = (bench) => {
  const [rows, floats] = [bench.size(1_000_000), bench.size(12_500_000)];
  return [
    roundTrip(
      bench,
      `storing and loading ${count(rows)} rows`,
      `Array.from({ length: ${rows} }, (_, id) => ({ id, x: id / 7, name: "row " + id, even: id % 2 === 0 }))`,
      "(rows) => rows.length + rows.at(-1).id",
      2 * rows - 1,
      V8,
    ),
    roundTrip(
      bench,
      `storing and loading a ${count((floats * 8) / 1e6)} MB \`Float64Array\``,
      `{ const xs = new Float64Array(${floats}); for (let i = 0; i < xs.length; i++) xs[i] = i / 7; return xs; }`,
      "(xs) => xs.length + xs.at(-1)",
      floats + (floats - 1) / 7,
      FILE,
    ),
  ];
};
