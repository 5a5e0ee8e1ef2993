import { deepStrictEqual } from "node:assert";
import * as fs from "node:fs";
import { dirname, join, resolve } from "node:path";
import { output } from "../scripts/lib/shell.ts";
import { ENV, measure, SCRATCH, summarize, type Cost } from "./measure.ts";
import type { Row } from "./table.ts";

/** The command line of the built rmake. */
export const RMAKE: string[] = [process.execPath, resolve("bin/rmake.cjs")];

const MOST_RUNS = 15;

/** A temporary folder in which commands are timed. */
export class Folder {
  readonly root: string = fs.mkdtempSync(join(SCRATCH, "case-"));

  constructor(files: Record<string, string>) {
    for (const [file, text] of Object.entries(files)) this.write(file, text);
  }

  write(file: string, content: string | Uint8Array): void {
    fs.mkdirSync(dirname(join(this.root, file)), { recursive: true });
    fs.writeFileSync(join(this.root, file), content);
  }

  /** Makes one of the checkout's packages importable here; "" stands for all. */
  link(name: string): void {
    const at = join(this.root, "node_modules", name);
    fs.mkdirSync(dirname(at), { recursive: true });
    fs.symlinkSync(resolve("node_modules", name), at);
  }

  remove(file: string): void {
    fs.rmSync(join(this.root, file), { recursive: true, force: true });
  }

  time(command: string[], terminal?: boolean): Cost {
    return measure(this.root, command, terminal);
  }

  /** What a command prints. */
  output([program, ...args]: string[]): string {
    return output(program, args, { cwd: this.root, env: ENV });
  }

  /** Times rmake on an empty store. */
  fromScratch(args: string[] = [], terminal?: boolean): Cost {
    this.remove(".rmake");
    return this.time([...RMAKE, ...args], terminal);
  }

  read<T>(name: string): T {
    return JSON.parse(this.output([...RMAKE, "read", name, "--json"])) as T;
  }

  /** Throws unless the stored value is `expected`. */
  expect(name: string, expected: unknown): void {
    deepStrictEqual(this.read(name), expected, `${name} has the wrong value`);
  }
}

/** How much to measure. */
export interface Settings {
  /** Multiplies every size. */
  scale: number;
  /** A measurement is repeated until it has taken this long… */
  seconds: number;
  /** …or exactly this often. */
  repeats?: number;
  /** A built checkout of version 0.1, to compare with. */
  release?: string;
}

/** What a case measures with. */
export class Bench {
  private readonly shared = new Map<string, unknown>();

  constructor(readonly settings: Settings) {}

  /** A size under `--scale`, as a multiple of `unit` and at least two of them. */
  size(full: number, unit: number = 100): number {
    return Math.max(2, Math.round((full * this.settings.scale) / unit)) * unit;
  }

  /** Repeats some measurements in turn, so that a drift in the machine's speed touches all alike. */
  compare(...runs: (() => Cost)[]): Cost[] {
    const { repeats, seconds } = this.settings;
    const costs = runs.map((): Cost[] => []);
    const deadline = performance.now() + seconds * runs.length * 1000;
    const enough = (rounds: number): boolean =>
      repeats ? rounds >= repeats : rounds >= MOST_RUNS || performance.now() > deadline;
    do runs.forEach((run, index) => costs[index].push(run()));
    while (!enough(costs[0].length));
    return costs.map(summarize);
  }

  /** Repeats one measurement. */
  sample(run: () => Cost): Cost {
    return this.compare(run)[0];
  }

  /** Measures something once for all the cases that ask for it. */
  once<T>(key: string, make: () => T): T {
    if (!this.shared.has(key)) this.shared.set(key, make());
    return this.shared.get(key) as T;
  }

  /** Times a plan from scratch and with nothing to do, and checks one of its values. */
  plan(files: Record<string, string>, name: string, expected: unknown): { folder: Folder; scratch: Cost; noop: Cost } {
    const folder = new Folder(files);
    const scratch = this.sample(() => folder.fromScratch());
    folder.expect(name, expected);
    // A plan whose files were only just written is not kept.
    folder.output(RMAKE);
    // Fails if the runs that follow would have something to do.
    folder.output([...RMAKE, "outdated", "--check"]);
    return { folder, scratch, noop: this.sample(() => folder.time(RMAKE)) };
  }
}

/** Measures something, and returns its rows of the table. */
export type Case = (bench: Bench) => Row[] | Promise<Row[]>;

/** A count with separators. */
export function count(n: number): string {
  return n.toLocaleString("en-US");
}
