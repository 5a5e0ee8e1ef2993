// The layered plan for other tools. Each step is one shell that uses only its built-ins: the least they can run.
import { strictEqual } from "node:assert";
import * as fs from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { CACHE, fillOnce } from "../scripts/lib/cache.ts";
import { npm } from "../scripts/lib/shell.ts";
import { ensure, program } from "../scripts/lib/system.ts";
import { Folder, type Bench } from "./bench.ts";
import { lastStep, MODULUS, steps, WIDTH, type Step } from "./layered.ts";
import type { Cost } from "./measure.ts";
import { ninjaLog } from "./ninja-log.ts";

/** Another build tool. */
export interface Peer {
  name: string;
  command: string[];
  /** Where it keeps what it knows of earlier runs. */
  state: string[];
  files(all: Step[]): Record<string, string>;
}

const CORES = String(availableParallelism());

const out = (name: string): string => `out/${name}`;
const lastLayer = (all: Step[]): string[] => all.slice(-WIDTH).map(({ name }) => name);

function add(a: string, b: string, to: string, dollar: string = "$"): string {
  return `read a < ${a}; read b < ${b}; echo ${dollar}(((a + b) % ${MODULUS})) > ${to}`;
}

function shell({ name, inputs, value }: Step): string {
  return inputs.length === 0 ? `echo ${value} > ${out(name)}` : add(out(inputs[0]), out(inputs[1]), out(name));
}

export function ninja(): Peer {
  ensure([program("ninja", "ninja-build")]);
  const rules = `rule first\n  command = echo $value > $out\nrule add\n  command = ${add("$a", "$b", "$out", "$$")}\n`;
  const edge = ({ name, inputs: [a, b], value }: Step): string =>
    a
      ? `build ${out(name)}: add ${out(a)} ${out(b)}\n  a = ${out(a)}\n  b = ${out(b)}\n`
      : `build ${out(name)}: first\n  value = ${value}\n`;
  return {
    name: "ninja",
    command: ["ninja"],
    state: [".ninja_log"],
    files: (all) => ({ "build.ninja": rules + all.map(edge).join("") }),
  };
}

export function make(): Peer {
  ensure([program("make")]);
  const rule = (step: Step): string =>
    `${out(step.name)}: ${step.inputs.map(out).join(" ")}\n\t@${shell(step).split("$").join("$$")}\n`;
  const files = (all: Step[]): Record<string, string> => ({
    Makefile: `all: ${lastLayer(all).map(out).join(" ")}\n${all.map(rule).join("")}`,
  });
  return { name: "make", command: ["make", "-r", "-j", CORES], state: [], files };
}

export function snakemake(): Peer {
  ensure([program("snakemake")]);
  const snakefile = (all: Step[]): string => `rule all:
    input: ${JSON.stringify(lastLayer(all).map(out))}
rule first:
    output: "out/t0_{i}"
    shell: "echo $(({wildcards.i} + 1)) > {output}"
rule add:
    input: lambda w: [f"out/t{int(w.layer) - 1}_{i % ${WIDTH}}" for i in (int(w.i), int(w.i) + 1)]
    output: "out/t{layer,[1-9][0-9]*}_{i}"
    shell: "${add("{input[0]}", "{input[1]}", "{output}")}"
`;
  const command = ["snakemake", "--cores", CORES, "--scheduler", "greedy", "--quiet"];
  return { name: "Snakemake", command, state: [".snakemake"], files: (all) => ({ Snakefile: snakefile(all) }) };
}

export async function wireit(): Promise<Peer> {
  const home = await fillOnce(join(CACHE, "wireit-0.15"), (draft) => {
    npm(["install", "--prefix", draft, "--ignore-scripts", "--no-audit", "--no-fund", "wireit@0.15"]);
  });
  const bin = join(home, "node_modules", ".bin");
  const files = (all: Step[]): Record<string, string> => {
    const entries = all.map((step) => [
      step.name,
      { command: shell(step), dependencies: step.inputs, files: [], output: [out(step.name)] },
    ]);
    const config = { ...Object.fromEntries(entries), all: { dependencies: lastLayer(all) } };
    const scripts = Object.fromEntries(Object.keys(config).map((name) => [name, "wireit"]));
    return { "package.json": JSON.stringify({ scripts, wireit: config }) };
  };
  return {
    name: "wireit",
    command: ["env", `PATH=${bin}:${process.env.PATH}`, "npm", "run", "all"],
    state: [".wireit"],
    files,
  };
}

function check(folder: Folder, size: number): void {
  const { name, value } = lastStep(size);
  strictEqual(Number(fs.readFileSync(join(folder.root, out(name)), "utf8")), value);
}

/** Times a peer from scratch, and returns its built folder too. */
export function peerFromScratch(bench: Bench, peer: Peer, size: number): { folder: Folder; scratch: Cost } {
  const folder = new Folder(peer.files([...steps(size)]));
  const scratch = bench.sample(() => {
    for (const path of ["out", ...peer.state]) folder.remove(path);
    fs.mkdirSync(join(folder.root, "out"));
    return folder.time(peer.command);
  });
  check(folder, size);
  return { folder, scratch };
}

/** A folder as `peers`, which are ninja or make, leave it after a build, made without running the steps. */
export function prebuilt(peers: Peer[], size: number): Folder {
  const all = [...steps(size)];
  const folder = new Folder(Object.assign({}, ...peers.map((peer) => peer.files(all))));
  const outputs = all.map((step) => {
    const path = out(step.name);
    folder.write(path, `${step.value}\n`);
    return { path, mtimeNs: fs.statSync(join(folder.root, path), { bigint: true }).mtimeNs, command: shell(step) };
  });
  folder.write(".ninja_log", ninjaLog(outputs));
  // Each peer does whatever it still finds undone.
  for (const peer of peers) folder.time(peer.command);
  check(folder, size);
  return folder;
}
