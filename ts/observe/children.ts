// Observes child processes. The core sees their files, at any depth; this tells it for whom each is started.
import childProcess, { type ChildProcess } from "node:child_process";
import { native } from "../native/addon.ts";
import type { AccessSource } from "../native/binding.d.ts";
import { readers, unobserved } from "./owner.ts";
import { privilegedProgram } from "./privileged.ts";
import { addService, watchChannel } from "./services.ts";
import { noticeUnlessImporting } from "./unrepeatable.ts";
import { wrap } from "./wrap.ts";

/** Calls `start`, which starts the program `file` with `args`, and tells `started` the source that it became. */
function observed<T>(file: unknown, args: unknown, start: () => T, started?: (source: AccessSource) => void): T {
  noticeUnlessImporting("starts a program");
  const [starter, ...others] = readers();
  if (!starter) return start();
  starter.onUse?.();
  const privileged = privilegedProgram(file, Array.isArray(args) ? args[args.indexOf("-c") + 1] : undefined);
  const source = new native.AccessSource(starter.log);
  for (const { log } of others) source.enter(log, []);
  if (privileged) source.noteGap(`the files that ${privileged} uses, since it needs privileges`);
  else source.beginSpawn(starter.log);
  try {
    const result = unobserved(start);
    started?.(source);
    return result;
  } finally {
    native.endSpawn();
  }
}

function watchChild(child: ChildProcess, source: AccessSource): void {
  if (child.pid === undefined) return;
  addService(source, readers()[0], child);
  watchChannel(child, "send", source);
  for (const pipe of child.stdio)
    if (pipe && pipe !== child.stdout && pipe !== child.stderr) watchChannel(pipe, "write", source);
}

export function observeChildren(): void {
  wrap(
    childProcess.ChildProcess.prototype,
    "spawn",
    (spawn) =>
      function (this: ChildProcess, options: { file?: string; args?: string[] } | undefined) {
        const start = (): unknown => spawn.call(this, options);
        return observed(options?.file, options?.args, start, (source) => watchChild(this, source));
      },
  );
  for (const name of ["spawnSync", "execFileSync", "execSync"]) {
    wrap(
      childProcess,
      name,
      (original) =>
        function (...args) {
          const isLine = name === "execSync" || args.some((each) => (each as { shell?: unknown } | undefined)?.shell);
          return observed(args[0], isLine ? ["-c", args[0]] : args[1], () => original.apply(this, args));
        },
    );
  }
}
