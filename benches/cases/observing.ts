// What it costs to see the files that a command uses.
import { join } from "node:path";
import { output } from "../../scripts/lib/shell.ts";
import { ensure, program } from "../../scripts/lib/system.ts";
import { type Bench, type Case, count, Folder } from "../bench.ts";
import { layeredPlan } from "../layered.ts";
import type { Cost } from "../measure.ts";
import type { Row } from "../table.ts";

const PLAIN = "plain Node";

/** A project whose one target runs `work`, which `work.mjs` can also do by itself. Either times it. */
function timedWork(imports: string, work: string, files: Record<string, string> = {}): Folder {
  return new Folder({
    ...files,
    "work.mjs": `${imports}
export async function work() {
  const began = performance.now();
  ${work}
  return (performance.now() - began) / 1000;
}`,
    "alone.mjs": 'import { work } from "./work.mjs";\nconsole.log(String(await work()));',
    "plan.ts":
      'import { target } from "rmake";\nimport { work } from "./work.mjs";\nexport const seconds = target(work);',
  });
}

function besidePlainNode(bench: Bench, folder: Folder): Cost[] {
  return bench.compare(
    () => ({ ...folder.fromScratch(), seconds: folder.read<number>("seconds") }),
    () => ({ seconds: Number(folder.output([process.execPath, "alone.mjs"])) }),
  );
}

/** The whole run counts, since the files are hashed and recorded after the command. */
function smallFiles(bench: Bench): Row {
  const size = bench.size(10_000);
  const files = Object.fromEntries(Array.from({ length: size }, (_, i) => [`data/${i}.txt`, "x".repeat(100)]));
  const plan = (around: string): string => `import { readFileSync } from "node:fs";
import { ignore, target } from "rmake";
const read = () => Array.from({ length: ${size} }, (_, i) => readFileSync(\`data/\${i}.txt\`, "utf8")).join("").length;
export const length = target(() => ${around});`;
  const [seen, unseen] = ["read()", "ignore(read)"].map((code) => new Folder({ ...files, "plan.ts": plan(code) }));
  const [ours, theirs] = bench.compare(
    () => seen.fromScratch(),
    () => unseen.fromScratch(),
  );
  seen.expect("length", size * 100);
  const label = `a run that reads ${count(size)} small files`;
  return { label, ours, versus: "the same in `ignore`", theirs, goal: { atMost: 1.5 } };
}

function python(bench: Bench): Row {
  ensure([program("python3")]);
  // `python3` may be a version manager's script.
  const interpreter = output("python3", ["-c", "import sys; print(sys.executable)"]).trim();
  const starts = bench.size(50, 1);
  const work = `for (let i = 0; i < ${starts}; i++) execFileSync(${JSON.stringify(interpreter)}, ["-c", "pass"]);`;
  const [ours, theirs] = besidePlainNode(bench, timedWork('import { execFileSync } from "node:child_process";', work));
  const more = ((ours.seconds - theirs.seconds) / starts) * 1000;
  return {
    label: `starting Python, beside ${PLAIN}`,
    finding: `${more.toFixed(1)} ms more`,
    wanted: "≤ 6 ms",
    met: more <= 6,
  };
}

function duckDb(bench: Bench): Row {
  const rows = Array.from({ length: bench.size(20_000) }, (_, i) => i).join("\n");
  const folder = timedWork(
    'import { DuckDBInstance } from "@duckdb/node-api";',
    `const db = await DuckDBInstance.create(":memory:", { autoinstall_known_extensions: "false" });
  await (await db.connect()).runAndReadAll("select sum((a.n * b.n) % 7) from 'n.csv' a, 'n.csv' b");`,
    { "n.csv": `n\n${rows}\n` },
  );
  folder.link("@duckdb/node-api");
  const [ours, theirs] = besidePlainNode(bench, folder);
  return { label: "a DuckDB query", ours, versus: PLAIN, theirs, goal: { atMost: 1.05 } };
}

function trivial(bench: Bench, earlier: string): Row {
  const size = bench.size(10_000);
  const folder = new Folder({ "plan.ts": layeredPlan(size) });
  const [ours, theirs] = bench.compare(
    () => folder.fromScratch(),
    () => (folder.remove(".rmake"), folder.time([process.execPath, join(earlier, "bin/rmake.cjs")])),
  );
  const label = `${count(size)} trivial targets, from scratch`;
  return { label, ours, versus: "rmake 0.1, which does not observe", theirs, goal: { atMost: 1.05 } };
}

export const observing: Case = (bench) => {
  const { release } = bench.settings;
  return [...(release ? [trivial(bench, release)] : []), smallFiles(bench), python(bench), duckDb(bench)];
};
