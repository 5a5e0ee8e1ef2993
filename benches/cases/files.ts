// Hashing large inputs, and checking many small ones.
import { ok } from "node:assert";
import { randomFillSync } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { run } from "../../scripts/lib/shell.ts";
import { ensure, program } from "../../scripts/lib/system.ts";
import { count, Folder, RMAKE, type Bench, type Case } from "../bench.ts";
import { beyond } from "../measure.ts";
import { ninja } from "../peers.ts";
import type { Row } from "../table.ts";

const MIB = 2 ** 20;

/** Waits until new files are on the disk, and old enough for rmake to trust their times. */
async function settle(): Promise<void> {
  run("sync", []);
  await sleep(3000);
}

function inputsOf(names: string[], bytes: number): Folder {
  const sizes = names.map((name) => `statSync(fileIn("${name}")).size`);
  const folder = new Folder({
    "plan.ts": `import { statSync } from "node:fs";
import { fileIn, target } from "rmake";
export const size = target(() => ${sizes.join(" + ")});
`,
  });
  for (const name of names) folder.write(name, randomFillSync(Buffer.allocUnsafe(bytes)));
  return folder;
}

async function firstSeen(bench: Bench, files: number, mebibytes: number, atMost: number): Promise<Row> {
  const names = Array.from({ length: files }, (_, i) => `input${i}.bin`);
  const [large, tiny] = [inputsOf(names, mebibytes * MIB), inputsOf(names, 1)];
  await settle();
  const [whole, base, theirs] = bench.compare(
    () => large.fromScratch(),
    () => tiny.fromScratch(),
    () => large.time(["xxhsum", "-H2", ...names]),
  );
  large.expect("size", files * mebibytes * MIB);
  large.remove(".");
  const label = `hashing ${files} × ${count(mebibytes)} MiB, first seen`;
  return { label, ours: beyond(whole, base), versus: "`xxhsum -H2`", theirs, goal: { atMost } };
}

export const hashing: Case = async (bench) => {
  ensure([program("xxhsum", "xxhash")]);
  return [await firstSeen(bench, 1, bench.size(1024, 1), 1.1), await firstSeen(bench, 8, bench.size(128, 1), 0.7)];
};

/** How often one run of rmake opens a file of the tracked folder. */
function opened(project: Folder): number {
  project.time(["strace", "--seccomp-bpf", "-f", "-e", "trace=open,openat", "-o", "opens.log", ...RMAKE]);
  return readFileSync(join(project.root, "opens.log"), "utf8").split('.dat"').length - 1;
}

export const folder: Case = async (bench) => {
  ensure([program("strace")]);
  const size = bench.size(50_000);
  const paths = Array.from({ length: size }, (_, i) => `data/${Math.floor(i / 500)}/${i}.dat`);
  const project = new Folder({
    "plan.ts": `import { readdirSync } from "node:fs";
import { fileIn, target } from "rmake";
export const files = target(() => readdirSync(fileIn("data"), { recursive: true }).filter((name) => name.endsWith("dat")).length);
`,
    "build.ninja": `rule touch\n  command = touch $out\nbuild stamp: touch | ${paths.join(" ")}\n`,
    ...Object.fromEntries(paths.map((path) => [path, `${path}\n`])),
  });
  await settle();
  ok(opened(project) >= size, "strace does not see the first run open the files");
  project.expect("files", size);
  const { command } = ninja();
  project.time(command);
  const [ours, theirs] = bench.compare(
    () => project.time(RMAKE),
    () => project.time(command),
  );
  const label = `a folder of ${count(size)} unchanged files`;
  const opens = opened(project);
  return [
    { label, ours, versus: "ninja", theirs, goal: { atMost: 0.8 } },
    { label: `${label}, files opened`, finding: `${count(opens)} opened`, wanted: "none", met: opens === 0 },
  ];
};
