import { type Command, InvalidArgumentError, Option } from "commander";
import { BACKEND_NAMES, SCHEDULER_NAMES } from "../../protocol/backend-names.ts";
import { errorData } from "../../protocol/errors.ts";
import type { RunEvent, Summary } from "../../protocol/events.ts";
import type { MakeOptions } from "../../project/types.ts";
import { type Mode, Reporter } from "../../ui/reporter.ts";
import { isOn } from "../../ui/theme.ts";
import { count, moment, plural } from "../../protocol/units.ts";
import { warmUp } from "../../project/prewarm.ts";
import { type Load, watchLoop } from "../../ui/watch/loop.ts";
import * as flags from "../flags.ts";
import type { Session } from "../session.ts";
import { pushAfterRun } from "./share.ts";

interface MakeFlags extends MakeOptions {
  watch?: boolean;
  quiet?: boolean;
  plain?: boolean;
  inspectPort?: number;
}

const BACKENDS = ["threads", ...BACKEND_NAMES];
const STATUS: Record<Summary["status"], number> = { done: 0, failed: 1, interrupted: 130 };

function backend(text: string): string {
  if (BACKENDS.includes(text)) return text;
  if (/[./\\]/.test(text)) return flags.path(text);
  throw new InvalidArgumentError(`Give one of ${BACKENDS.join(", ")}, or the path of a module.`);
}

function makeOptions(names: string[], given: MakeFlags): MakeOptions {
  const { watch: _watch, quiet: _quiet, plain: _plain, inspectPort, ...options } = given;
  return flags.given({
    ...options,
    targets: flags.someNames(names),
    recover: flags.surveyOptions(given).recover,
    inspect: inspectPort ?? options.inspect,
  });
}

function modeOf(session: Session, given: MakeFlags): Mode {
  if (given.quiet || session.flags.json) return "quiet";
  // The debugger writes straight to the terminal, which would tear the view.
  const debugging = given.inspect || given.inspectPort !== undefined;
  return session.err.terminal && !isOn(process.env.CI) && !given.plain && !debugging ? "live" : "plain";
}

/** Runs once, and resolves with the exit status. */
async function runOnce(session: Session, options: MakeOptions, mode: Mode, load?: Load): Promise<number> {
  const { project, interrupts, streaming } = session;
  const signal = interrupts.signal();
  const reporter = new Reporter(session.err, mode);
  const onAbort = (): void => reporter.interrupted();
  let status = 0;
  const onEvent = (event: RunEvent): void => {
    if (streaming) session.emit(event);
    if (event.type === "begin") load?.done();
    if (event.type === "end") status = STATUS[event.summary.status];
    reporter.event(event);
  };
  signal.addEventListener("abort", onAbort);
  interrupts.beforeExit = () => reporter.close();
  try {
    const either = load ? AbortSignal.any([signal, load.signal]) : signal;
    await project.run({ ...options, verbose: streaming, signal: either, onEvent, onProgress: reporter.onProgress });
    if (options.push && !either.aborted) await pushAfterRun(session, options, mode === "quiet");
    return signal.aborted ? 130 : status;
  } finally {
    signal.removeEventListener("abort", onAbort);
    reporter.close();
  }
}

async function watch(session: Session, options: MakeOptions, mode: Mode): Promise<number> {
  const { err, streaming } = session;
  const say = (line: string): void => (mode === "quiet" ? undefined : err.lines([line]));
  let force = options.force;
  await watchLoop(session.project, session.interrupts.signal(), {
    async run(load) {
      try {
        await runOnce(session, flags.given({ ...options, force }), mode, load);
        if (load.signal.aborted) return false;
        force = undefined;
        return true;
      } catch (error) {
        session.report(errorData(error));
        return false;
      }
    },
    idle(files) {
      warmUp();
      if (streaming) session.emit({ type: "watching", time: Date.now(), files });
      say(err.theme.dim(`Watching ${plural(files, "file")}. Press Ctrl-C to stop.`));
    },
    changed(paths) {
      if (streaming) session.emit({ type: "changed", time: Date.now(), paths });
      const more = paths.length > 1 ? ` and ${count(paths.length - 1)} more` : "";
      say(`\n${err.theme.dim(moment(Date.now()).slice(-8))} ${err.theme.bold(session.shown(paths[0]) + more)} changed`);
    },
  });
  return 130;
}

function withBackendFlags(command: Command): Command {
  return command
    .optionsGroup("Where commands run:")
    .option("--backend <name>", `${BACKENDS.join(", ")}, or a module's path`, backend)
    .option("--transient", "a new process for each target; implies processes")
    .option("--template <file>", "the batch scheduler's job template", flags.path)
    .option("--redis <url>", "the queue's Redis server", flags.redisUrl)
    .option("--queue <name>", "the queue's name (default: the name in package.json)")
    .addOption(new Option("--launch <scheduler>", "start the queue's workers as jobs").choices(SCHEDULER_NAMES))
    .addOption(new Option("--caching <who>", "who stores large values").choices(["coordinator", "worker"]));
}

/** `make`, the default command. */
export function addMake(program: Command, session: Session): void {
  const command = program
    .command("make", { isDefault: true })
    .description("build these targets and what they need, or all")
    .argument("[names...]", "targets, families or members")
    .option("-j, --jobs <n>", "how many commands run at once (default: the cores)", flags.jobs)
    .option("-k, --keep-going", "after a failure, finish all that does not depend on it")
    .option("--force", "rebuild the named targets, or all, even if up to date")
    .option("--push", "then send the results to the remote")
    .option("-w, --watch", "run again whenever a module or a tracked file changes")
    .option("-q, --quiet", "print only failures and warnings")
    .option("--plain", "print plain lines, even on a terminal")
    .option("--retries <n>", "try a failed command this many more times", flags.integer(0))
    .option("--backoff <seconds>", "wait this long before the first retry, and then twice as long", flags.limit)
    .option("--max-builds <n>", "run at most this many commands; if more are certain, run none", flags.integer(0))
    .option("--timeout <seconds>", "each command's limit of wall time", flags.limit)
    .option("--cpu-timeout <seconds>", "each command's limit of CPU time", flags.limit)
    .addOption(new Option("--memory <policy>", "when to drop values").choices(["lookahead", "speed", "autoclean"]))
    .option("--log <file>", "append each event to this file", flags.outputPath)
    .option("--no-wait", "exit 2 if another run holds the store")
    .option("--inspect", "run commands under the debugger; --inspect=PORT sets its port")
    .addOption(new Option("--inspect-port <port>").argParser(flags.integer(0, 65535)).hideHelp());
  withBackendFlags(flags.withSurveyFlags(command)).action(async (names: string[], given: MakeFlags) => {
    session.streaming = session.flags.json === true;
    session.status = await (given.watch ? watch : runOnce)(session, makeOptions(names, given), modeOf(session, given));
  });
}
