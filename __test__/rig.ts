// Drives the built `rmake` in a temporary project outside the checkout.
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { onTestFinished, TestRunner } from "vitest";
import type { RunEvent } from "../ts/protocol/events.ts";
import { Live, parseEvents, until, type Outcome } from "./rig-process.ts";

export { Live, parseEvents, until, type Outcome };

/** The root of the checkout. */
export const CHECKOUT: string = resolve(import.meta.dirname, "..");
/** The `rmake` launcher. `npm run dist:portable` names an installed one. */
export const BIN: string = process.env.RMAKE_TEST_BIN ?? join(CHECKOUT, "bin", "rmake.cjs");
/** The Node that runs rmake. `npm run test:node` chooses another. */
export const NODE: string = process.env.RMAKE_TEST_NODE ?? process.execPath;

/** Contents by path, with `/` between folders. */
export type Files = Record<string, string | Uint8Array>;

export interface RunOptions {
  /** Added to the environment; `undefined` removes a variable. */
  env?: NodeJS.ProcessEnv;
  /** Relative to the project. */
  cwd?: string;
  /** Standard input, which is then closed. */
  input?: string;
}

export interface RigOptions {
  /** Packages of the checkout to link into the project's `node_modules`; "rmake" is the checkout itself. */
  link?: string[];
  env?: NodeJS.ProcessEnv;
}

/** What a run did, as sorted names. */
export interface Made {
  built: string[];
  recovered: string[];
  skipped: string[];
  failed: string[];
}

/** The four lists of a run's events. */
export function made(events: RunEvent[]): Made {
  const names = (type: keyof Made): string[] =>
    events.flatMap((event) => (event.type === type ? [event.name] : [])).sort();
  return { built: names("built"), recovered: names("recovered"), skipped: names("skipped"), failed: names("failed") };
}

/** A point at which a command stops until the test lets it go on. */
export interface Gate {
  /** A statement for the command. It needs no import, and blocks its thread until the gate is open. */
  code: string;
  /** Resolves once a command has come to the gate. */
  reached(): Promise<void>;
  open(): void;
  /** Closes the gate and forgets that it was reached. */
  reset(): void;
}

// What would make a run depend on who started the tests, or slow its start.
const UNSET = ["NODE_EXTRA_CA_CERTS", "NODE_ENV", "NODE_PATH", "CI", "FORCE_COLOR", "NO_COLOR"];

const NODE_WARNING = /\(node:\d+\) (?:\[\w+\] )?(?:Deprecation|Experimental)Warning.*/;

function unexpected(args: string[], { code, signal, stdout, stderr }: Outcome): Error {
  return new Error(`rmake ${args.join(" ")} ended with ${signal ?? code}\n${stderr}\n${stdout.slice(-4000)}`);
}

/** A temporary project. */
export class Rig {
  /** A folder that holds the project and is removed with it: the place for files outside the project. */
  readonly outside: string = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "rmake-test-")));
  readonly root: string = join(this.outside, "project");
  /** The environment of every process started here. */
  readonly env: NodeJS.ProcessEnv;
  private readonly started: Live[] = [];

  constructor(files: Files, { link = [], env }: RigOptions) {
    this.env = { ...process.env, ...Object.fromEntries(UNSET.map((name) => [name, undefined])), ...env };
    fs.mkdirSync(this.root);
    this.write(files);
    for (const name of link) {
      const at = this.path(`node_modules/${name}`);
      fs.mkdirSync(dirname(at), { recursive: true });
      fs.symlinkSync(name === "rmake" ? CHECKOUT : join(CHECKOUT, "node_modules", name), at, "junction");
    }
  }

  path(file = "."): string {
    return resolve(this.root, file);
  }

  write(files: Files): void;
  write(file: string, content: string | Uint8Array): void;
  write(files: Files | string, content: string | Uint8Array = ""): void {
    for (const [file, data] of Object.entries(typeof files === "string" ? { [files]: content } : files)) {
      fs.mkdirSync(dirname(this.path(file)), { recursive: true });
      fs.writeFileSync(this.path(file), data);
    }
  }

  /** Replaces the first `from` in a file, which must be there. */
  edit(file: string, from: string | RegExp, to: string): void {
    const before = this.text(file);
    const after = before.replace(from, () => to);
    if (after === before) throw new Error(`replacing ${String(from)} changes nothing in ${file}`);
    this.write(file, after);
  }

  remove(file: string): void {
    fs.rmSync(this.path(file), { recursive: true });
  }

  text(file: string): string {
    return fs.readFileSync(this.path(file), "utf8");
  }

  exists(file: string): boolean {
    return fs.existsSync(this.path(file));
  }

  /** Starts any program in the project. */
  spawn(command: string, args: string[], { env, cwd, input }: RunOptions = {}): Live {
    const live = new Live(command, args, this.path(cwd), { ...this.env, ...env });
    if (input !== undefined) live.child.stdin.end(input);
    this.started.push(live);
    return live;
  }

  /** Starts `rmake`. */
  start(args: string[] = [], options?: RunOptions): Live {
    return this.spawn(NODE, [BIN, ...args], options);
  }

  /** Runs plain `node` to its end. */
  node(args: string[], options?: RunOptions): Promise<Outcome> {
    return this.spawn(NODE, args, { input: "", ...options }).done;
  }

  /** Runs `rmake` to its end, whatever its exit status. */
  run(args: string[] = [], options?: RunOptions): Promise<Outcome> {
    return this.node([BIN, ...args], options);
  }

  /** What `rmake … --json` prints. Throws unless it exits 0. */
  // oxlint-disable-next-line typescript/no-explicit-any -- tests index freely into what was printed
  async json<T = any>(args: string[], options?: RunOptions): Promise<T> {
    const outcome = await this.run([...args, "--json"], options);
    if (outcome.code !== 0) throw unexpected(args, outcome);
    return JSON.parse(outcome.stdout) as T;
  }

  /** The events of `rmake make … --json`. Throws unless it succeeds or a target fails. */
  async events(args: string[] = [], options?: RunOptions): Promise<RunEvent[]> {
    const outcome = await this.run(["make", ...args, "--json"], options);
    const targetFailed = outcome.code === 1 && outcome.stdout.includes('"type":"failed"');
    if (outcome.code !== 0 && !targetFailed) throw unexpected(["make", ...args], outcome);
    return parseEvents(outcome.stdout);
  }

  /** Builds, and tells what ran. */
  async make(args: string[] = [], options?: RunOptions): Promise<Made> {
    return made(await this.events(args, options));
  }

  /** A stored value, as `rmake read NAME --json` prints it. */
  read<T = unknown>(name: string, options?: RunOptions): Promise<T> {
    return this.json<T>(["read", name], options);
  }

  /** A handshake with a command. The same name gives the same gate. */
  gate(name = "gate"): Gate {
    // Named like an editor's backups, these files are no input or output of the command.
    const [reached, open] = ["reached", "open"].map((state) => join(this.outside, `${name}.${state}~`));
    return {
      code: `{
        const gateFs = process.getBuiltinModule("node:fs");
        gateFs.writeFileSync(${JSON.stringify(reached)}, "");
        while (!gateFs.existsSync(${JSON.stringify(open)})) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
      }`,
      reached: async () => {
        const live = this.started.findLast(({ outcome }) => !outcome);
        const arrived = (): boolean => fs.existsSync(reached);
        await until(arrived, () => `the gate "${name}"\n${live?.stderr ?? ""}`);
      },
      open: () => fs.writeFileSync(open, ""),
      reset: () => [reached, open].forEach((file) => fs.rmSync(file, { force: true })),
    };
  }

  /** Ends what is still running, and removes the project. Throws if Node warned in any process. */
  async dispose(): Promise<void> {
    await Promise.all(this.started.filter(({ outcome }) => !outcome).map((live) => live.killGroup()));
    fs.rmSync(this.outside, { recursive: true, force: true, maxRetries: 5 });
    // A command's standard error reaches standard output inside the events of `--json`.
    const warnings = this.started.flatMap(({ stdout, stderr }) => NODE_WARNING.exec(`${stderr}\n${stdout}`) ?? []);
    if (warnings.length > 0) throw new Error(`Node warned:\n${warnings.join("\n")}`);
  }
}

/** Makes a project. Inside a test it is removed when the test ends; elsewhere, call `dispose` in `afterAll`. */
export function rig(files: Files = {}, options: RigOptions = {}): Rig {
  const project = new Rig(files, options);
  if (TestRunner.getCurrentTest()) onTestFinished(() => project.dispose());
  return project;
}
