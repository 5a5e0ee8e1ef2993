import { Argument, type Command } from "commander";
import { SCHEDULER_NAMES, type SchedulerName } from "../../protocol/backend-names.ts";
import type { ServeOptions } from "../../backends/built-in.ts";
import { lazy } from "../../native/dist.ts";
import { safeLines } from "../../ui/text.ts";
import { amount, given, jobs, path, redisUrl } from "../flags.ts";
import type { Session } from "../session.ts";

type WorkerFlags = Pick<ServeOptions, "redis" | "queue" | "jobs" | "cache" | "cacheSize"> & { label?: string[] };

function cluster(): typeof import("../../backends/built-in.ts") {
  return lazy("cluster");
}

async function worker(session: Session, { label, ...flags }: WorkerFlags): Promise<void> {
  const signal = session.interrupts.signal();
  const onMessage = (text: string): void =>
    session.flags.json ? session.emit({ type: "message", time: Date.now(), text }) : session.err.lines(safeLines(text));
  await cluster().serveQueue(given({ ...flags, labels: label, planFile: session.project.planFile, signal, onMessage }));
  if (signal.aborted) session.status = 130;
}

/** `template` and `worker`. */
export function addCluster(program: Command, session: Session): void {
  program
    .command("template")
    .description("write an editable job template for a batch scheduler")
    .addArgument(new Argument("<scheduler>", "whose template").choices(SCHEDULER_NAMES))
    .option("-o, --output <file>", "where to write it (default: <scheduler>.tmpl)", path)
    .option("--force", "overwrite the file")
    .action(async (scheduler: SchedulerName, flags: { output?: string; force?: boolean }) => {
      const result = await cluster().writeTemplate({ scheduler, ...flags });
      await session.show(result, ({ file }) => [`Wrote ${session.shown(file)}`]);
    });
  program
    .command("worker")
    .description("serve a Redis queue from this copy of the project")
    .option("--redis <url>", "the queue's Redis server (default: $RMAKE_REDIS)", redisUrl)
    .option("--queue <name>", "the queue's name (default: the name in package.json)")
    .option("-j, --jobs <n>", "how many commands run at once (default: the cores)", jobs)
    .option(
      "--label <label>",
      "also take targets that ask for this worker; may be repeated",
      (label, labels?: string[]) => [...(labels ?? []), label],
    )
    .option("--cache <folder>", "where values are cached (default: .rmake-worker)", path)
    .option("--cache-size <gigabytes>", "the cache's limit (default: 10)", amount)
    .action((flags: WorkerFlags) => worker(session, flags));
}
