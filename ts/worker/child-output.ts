// What a child process prints to a stream that it inherits is its attempt's output, as the command's own prints are.
import childProcess, { type ChildProcess, type StdioOptions } from "node:child_process";
import { syncBuiltinESMExports } from "node:module";
import type { ChildOutput } from "../native/binding.d.ts";
import { wrap } from "../observe/wrap.ts";
import type { Attempt } from "./attempt.ts";

type Options = { stdio?: StdioOptions } | null | undefined;

/** 0 if this entry of `stdio` stands for this process's standard output, 1 for its standard error. */
function streamOf(entry: unknown, position: number): number {
  const descriptor = entry === "inherit" ? position : entry;
  if (descriptor === 1 || entry === process.stdout) return 0;
  return descriptor === 2 || entry === process.stderr ? 1 : -1;
}

/** The options with pipes in place of the inherited streams, if there are any. */
function piped(options: Options, attempt: Attempt | undefined): { options: Options; output: ChildOutput } | undefined {
  const given = options?.stdio === "inherit" ? ["inherit", "inherit", "inherit"] : options?.stdio;
  if (!attempt || !Array.isArray(given) || given.every((entry, at) => streamOf(entry, at) < 0)) return undefined;
  const output = attempt.session.childOutput(attempt.id);
  const descriptors = output.descriptors();
  const stdio = given.map((entry, at) => descriptors[streamOf(entry, at)] ?? entry) as StdioOptions;
  return { options: { ...options, stdio }, output };
}

/** `liveAttempt` gives the open attempt that the calling code acts for. */
export function captureChildOutput(liveAttempt: () => Attempt | undefined): void {
  wrap(
    childProcess.ChildProcess.prototype,
    "spawn",
    (spawn) =>
      function (this: ChildProcess, given: Options) {
        const { options = given, output } = piped(given, liveAttempt()) ?? {};
        if (output) this.prependListener("exit", () => output.flush());
        try {
          return spawn.call(this, options);
        } finally {
          output?.flush();
        }
      },
  );
  for (const name of ["spawnSync", "execFileSync", "execSync"]) {
    wrap(
      childProcess,
      name,
      (original) =>
        function (...args) {
          const at = args.findLastIndex((each) => each?.stdio !== undefined);
          const { options, output } = piped(args[at], liveAttempt()) ?? {};
          try {
            return original.apply(this, output ? args.with(at, options) : args);
          } finally {
            output?.flush();
          }
        },
    );
  }
  syncBuiltinESMExports();
}
