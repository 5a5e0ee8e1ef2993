// Tables beside Polars' own files, and python() beside Python's own start. Each side's time to make the frame is taken off.
import { mkdirSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { pythonEnvironment } from "../../scripts/lib/python.ts";
import { type Bench, type Case, count, Folder } from "../bench.ts";
import { beyond, type Cost } from "../measure.ts";
import type { Row } from "../table.ts";

const FLIGHTS = resolve("node_modules/vega-datasets/data/flights-3m.parquet");
const MEMBERS = 200;
const CALLS = 20;

function project(files: Record<string, string>): Folder {
  const folder = new Folder(files);
  mkdirSync(join(folder.root, "node_modules"));
  symlinkSync(resolve("node_modules/nodejs-polars"), join(folder.root, "node_modules/nodejs-polars"));
  return folder;
}

function frames(bench: Bench): Row[] {
  const rows = bench.size(3_000_000, MEMBERS);
  const prelude = `import pl from "nodejs-polars";
const make = () => pl.readParquet(${JSON.stringify(FLIGHTS)}).head(${rows});
const keyed = () => make().withRowIndex("key").withColumns(pl.col("key").modulo(${MEMBERS}).cast(pl.Int32));
`;
  const plan = (body: string): Folder =>
    project({ "plan.ts": `import { group, map, target } from "rmake";\n${prelude}${body}` });
  const loaded = "export const height = target(() => frame.value.height);";
  const [idle, making, storing, keying, grouping] = [
    plan("export const height = target(() => pl.DataFrame({ a: [1] }).height);"),
    plan("export const height = target(() => make().height);"),
    plan(`const frame = target(make);\n${loaded}`),
    plan("export const frame = target(keyed);"),
    plan(`const frame = target(keyed);
const part = map({ rows: group(frame, "key") }, ({ rows }) => rows.height);
export const height = target(() => part.value.reduce((sum, each) => sum + each));`),
  ];
  const node = (code: string) => (): Cost =>
    making.time([process.execPath, "--input-type=module", "-e", prelude + code]);
  const [bare, made, stored, keyed, grouped, ownMade, ownStored, ownKeyed, ownGrouped] = bench.compare(
    ...[idle, making, storing, keying, grouping].map((folder) => () => folder.fromScratch()),
    node("make();"),
    node('make().writeIPC("frame.ipc"); pl.readIPC("frame.ipc");'),
    node("keyed();"),
    node('const frame = keyed(); frame.partitionBy("key", true, true); frame.writeIPC("frame.ipc");'),
  );
  for (const folder of [storing, grouping]) folder.expect("height", rows);
  // Three columns of 8 bytes, and two of strings, for which Polars holds a view of 16.
  const times = (stored.megabytes! - bare.megabytes!) / ((rows * 56) / 2 ** 20);
  return [
    {
      label: `storing and loading a frame of ${count(rows)} flights`,
      ours: beyond(stored, made),
      versus: "`writeIPC` and `readIPC`",
      theirs: beyond(ownStored, ownMade),
      goal: { atMost: 1.3 },
    },
    { label: "its peak memory", finding: `${times.toFixed(2)}× the frame`, wanted: "≤ 2.2×", met: times <= 2.2 },
    {
      label: `\`group\` of it into ${MEMBERS} members, which each load their part`,
      ours: beyond(grouped, keyed),
      versus: "`partitionBy` and `writeIPC`",
      theirs: beyond(ownGrouped, ownKeyed),
      goal: { atMost: 2 },
    },
  ];
}

function pythonCall(bench: Bench, environment: string, imports: string): Row {
  const plan = (calls: number): Folder => {
    const folder = new Folder({
      "m.py": `import ${imports}\ndef next_of(n):\n    return n + 1\n`,
      "plan.ts": `import { python, target } from "rmake";
export const last = target(async () => {
  let n = 0;
  while (n < ${calls}) n = await python("m.py", "next_of", n);
  return n;
});`,
    });
    symlinkSync(environment, join(folder.root, ".venv"));
    return folder;
  };
  const calls = bench.size(CALLS, 1);
  const [calling, idle] = [plan(calls), plan(0)];
  const [ours, base, theirs] = bench.compare(
    () => calling.fromScratch(),
    () => idle.fromScratch(),
    () => idle.time(["sh", "-c", `for _ in $(seq ${calls}); do .venv/bin/python m.py; done`]),
  );
  calling.expect("last", calls);
  const extra = (1000 * (ours.seconds - base.seconds - theirs.seconds)) / calls;
  const finding = `${extra.toFixed(1)} ms more than Python`;
  return { label: `a call of \`python()\` that imports ${imports}`, finding, wanted: "≤ 25 ms", met: extra <= 25 };
}

export const tables: Case = frames;

export const python: Case = async (bench) => {
  const environment = await pythonEnvironment();
  return ["math", "numpy"].map((imports) => pythonCall(bench, environment, imports));
};
