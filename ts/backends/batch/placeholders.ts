import type { Job } from "../../protocol/backend.ts";
import type { JobFolder } from "./job-folder.ts";
import type { Scheduler } from "./schedulers.ts";
import { type Placeholders, shellWord } from "./template.ts";

/** Added to a timeout for starting Node and loading the plan, so that rmake's exact limit strikes first. */
const START_UP_SECONDS = 60;
/** A longer timeout, such as `Infinity`, asks the scheduler for no limit. */
const LONGEST_SECONDS = 365 * 24 * 3600;

/** What a job asks of the scheduler. */
export type Request = Pick<Job, "name" | "cores" | "timeout" | "worker" | "resources">;

/** A target's name as a word that is safe in a script and as a file name. */
export function plainName(name: string): string {
  return name.replace(/[^\w.-]|^[.-]/g, "_").slice(0, 64);
}

/** What fills a job's template. `program` gets the folder as its argument. Resources override `cores` and `timeout`. */
export function placeholders(
  request: Request,
  program: string[],
  folder: JobFolder,
  root: string,
  scheduler: Scheduler,
): Placeholders {
  // Schedulers give meaning to spaces, `%`, `$` and `:` in a path, so with such a one the job opens its log itself.
  const writesOwnLog = scheduler.copiesLog || !/^[\w./-]+$/.test(folder.log);
  const command = [...program, folder.path].map(shellWord).join(" ");
  const name = plainName(request.name);
  const cores = request.resources.cores ?? request.cores;
  const values = {
    cores,
    slots: Number(cores) > 1 ? cores : undefined,
    worker: request.worker,
    ...(request.timeout === undefined || request.timeout > LONGEST_SECONDS ? {} : timeLimits(request.timeout)),
    ...request.resources,
    name,
    job_name: `${folder.tag}_${name}`,
    log: writesOwnLog ? "/dev/null" : folder.log,
  };
  return {
    values: new Map(Object.entries(values).flatMap(([key, value]) => (value === undefined ? [] : [[key, `${value}`]]))),
    shellCode: new Map([
      ["command", writesOwnLog ? `${command} >>${shellWord(folder.log)} 2>&1` : command],
      ["root", shellWord(root)],
    ]),
  };
}

function timeLimits(timeout: number): Record<string, string | number> {
  const seconds = Math.ceil(timeout) + START_UP_SECONDS;
  const clock = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60];
  return {
    timeout: Math.ceil(timeout),
    seconds,
    minutes: Math.ceil(seconds / 60),
    walltime: clock.map((part) => String(part).padStart(2, "0")).join(":"),
  };
}
