import type { Job } from "../../protocol/backend.ts";
import type { JobFolder } from "./folder.ts";
import { shellWord } from "./template.ts";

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

/** The values of a template's placeholders. Resources override those that come from `cores` and `timeout`. */
export function placeholders(request: Request, folder: JobFolder): Map<string, string> {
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
    log: folder.logIsPlain ? folder.log : "/dev/null",
  };
  return new Map(Object.entries(values).flatMap(([key, value]) => (value === undefined ? [] : [[key, String(value)]])));
}

/** The placeholders that stand for shell code, which rmake quotes itself. `program` gets the folder as its argument. */
export function phrases(program: string[], folder: JobFolder, root: string): Map<string, string> {
  const command = [...program, folder.path].map(shellWord).join(" ");
  return new Map([
    ["command", folder.logIsPlain ? command : `${command} >>${shellWord(folder.log)} 2>&1`],
    ["root", shellWord(root)],
  ]);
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
