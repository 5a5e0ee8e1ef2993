// python(): one process for each call, so that what it reads is this call's alone.
import { spawn } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join, relative, resolve, sep } from "node:path";
import { native } from "../../native/addon.ts";
import { actingAttempt, isUntracked } from "../../plan/attempt.ts";
import { RmakeError } from "../../protocol/errors.ts";
import type { Attempt } from "../attempt.ts";
import { seedOf } from "../random.ts";
import { Arguments, resultOf } from "./data.ts";
import { interpreterOf } from "./interpreter.ts";
import runner from "./runner.py" with { type: "text" };

/** The line of JSON that runner.py answers with. */
interface Answer {
  value?: unknown;
  failure?: { refused: string } | Exception;
  /** The size of each table that follows. */
  tables: number[];
  /** Whether it drew a random number. */
  seeded: boolean;
  variables: string[];
}

interface Exception {
  headline: string;
  traceback: string;
  place: [file: string, line: number] | null;
  /** The one that could not be imported. */
  module: string | null;
  interpreter: string;
}

const SOURCE = Buffer.from(runner);
const BOOTSTRAP = `import os;exec(compile(os.read(0,${SOURCE.length}),"<rmake>","exec"))`;
const TRACEBACK_LINES = 30;

/** How many calls each attempt has made. Each call gets a seed of its own. */
const calls = new WeakMap<Attempt, number>();

/** A file with no name, so that nothing is left behind however the call ends. */
function openChannel(request: Uint8Array[]): { channel: number; size: number } {
  const path = join(tmpdir(), `rmake-python-${crypto.randomUUID()}`);
  const channel = fs.openSync(path, "wx+", 0o600);
  fs.unlinkSync(path);
  let size = 0;
  for (const chunk of request) {
    for (let done = 0; done < chunk.length;) done += fs.writeSync(channel, chunk, done, undefined, size + done);
    size += chunk.length;
  }
  return { channel, size };
}

function readAnswer(channel: number, start: number): Buffer {
  const bytes = Buffer.allocUnsafeSlow(fs.fstatSync(channel).size - start);
  for (let done = 0; done < bytes.length;) {
    done += fs.readSync(channel, bytes, done, Math.min(bytes.length - done, 2 ** 30), start + done);
  }
  return bytes;
}

/** Resolves to how Python ended. */
function run(interpreter: string, channel: number, root: string, signal?: AbortSignal): Promise<string> {
  // A fixed hash seed gives sets the same order in every run.
  const env = { PYTHONHASHSEED: "0", PYTHONIOENCODING: "utf-8:backslashreplace", ...process.env };
  return new Promise((resolve, reject) => {
    const child = spawn(interpreter, ["-u", "-c", BOOTSTRAP], {
      cwd: root,
      env,
      stdio: [channel, "inherit", "inherit"],
    });
    const kill = (): void => {
      if (child.pid !== undefined) native.endDescendants(child.pid);
      child.kill("SIGKILL");
    };
    signal?.addEventListener("abort", kill);
    child.on("exit", (code, killer) => {
      signal?.removeEventListener("abort", kill);
      if (signal?.aborted) reject(signal.reason);
      else resolve(killer ?? `the status ${code}`);
    });
    child.on("error", (error: NodeJS.ErrnoException) => {
      if (child.pid !== undefined) return;
      const missing = `There is no .venv in the project, VIRTUAL_ENV is not set, and ${interpreter} is not on the PATH`;
      const cause = error.code === "ENOENT" ? missing : `${interpreter} does not start (${error.code})`;
      reject(new Error(`python() found no Python. ${cause}.\nInstall Python 3, then run: python3 -m venv .venv`));
    });
  });
}

function errorOf({ headline, traceback, place, module, interpreter }: Exception, root: string): Error {
  const lines = traceback.replaceAll(`"${root}${sep}`, '"').trimEnd().split("\n");
  const file = place && relative(root, place[0]).replaceAll(sep, "/");
  const frames = lines.slice(-TRACEBACK_LINES, lines.at(-1) === headline ? -1 : undefined);
  const message = [file ? `${headline} (in ${file}:${place[1]})` : headline, ...frames].join("\n");
  const name = module?.split(".")[0];
  const hint = name && `Install the package that provides it, as in: ${interpreter} -m pip install ${name}`;
  const places = file ? [{ file, line: place[1], column: 1 }] : [];
  return places.length > 0
    ? new RmakeError({ code: "USAGE", message, hint, places })
    : new Error([message, hint].filter(Boolean).join("\n"));
}

/** It also works outside a command, from the working directory and with `ownSeed` or any. */
export async function callPython(file: string, name: string, args: unknown[], ownSeed: unknown): Promise<unknown> {
  if (typeof file !== "string" || typeof name !== "string") {
    throw new TypeError('python() takes a file and the name of a function, as in python("model.py", "fit", rows).');
  }
  const attempt = actingAttempt() as Attempt | undefined;
  const tracked = isUntracked() ? undefined : attempt;
  const root = attempt?.worker.plan.root ?? process.cwd();
  const path = resolve(root, file);
  if (!fs.existsSync(path)) throw new Error(`python() cannot find ${file}. Paths start at ${root}.`);
  const interpreter = interpreterOf(root, (variable) => (tracked?.readEnv(variable), process.env[variable]));
  // With another path, the same import may find another file.
  tracked?.readEnv("PYTHONPATH");

  const number = attempt && calls.set(attempt, (calls.get(attempt) ?? 0) + 1).get(attempt);
  const seed = attempt
    ? seedOf(attempt.description.seed, `python ${number}`)
    : (ownSeed ?? Math.floor(Math.random() * 2 ** 32));
  const { json, chunks, kind } = new Arguments(args, root);
  const lines = Buffer.from(`${JSON.stringify({ path, name, seed })}\n${json}\n`);
  const signal = attempt?.signal;
  signal?.throwIfAborted();
  const { channel, size } = openChannel([SOURCE, lines, ...chunks.splice(0)]);
  let [ending, bytes]: [string, Buffer?] = [""];
  try {
    ending = await run(interpreter, channel, root, signal);
    bytes = readAnswer(channel, size);
  } finally {
    fs.closeSync(channel);
  }

  let at = bytes.indexOf("\n") + 1;
  const answer = at > 0 ? (JSON.parse(bytes.toString("utf8", 0, at)) as Answer) : undefined;
  const streams = answer?.tables.map((length) => bytes.subarray(at, (at += length))) ?? [];
  if (!answer || at !== bytes.length)
    throw new Error(`Python ended with ${ending} before ${name}() of ${file} returned.`);
  // Reading the seed is what makes the result depend on it.
  if (answer.seeded) void attempt?.seed;
  for (const variable of answer.variables) tracked?.readEnv(variable);
  if (!answer.failure) return resultOf(answer.value, streams, kind, root);
  if ("refused" in answer.failure) throw new Error(`python("${file}", "${name}"): ${answer.failure.refused}`);
  throw errorOf(answer.failure, root);
}
