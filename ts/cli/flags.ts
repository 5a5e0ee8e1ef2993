import { resolve } from "node:path";
import { type Command, InvalidArgumentError } from "commander";
import { RmakeError } from "../protocol/errors.ts";
import type { SurveyOptions } from "../project/types.ts";

const DECIMAL = /^(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?$/i;

/** A wrong call. */
export function usage(message: string, hint?: string): RmakeError {
  return new RmakeError({ code: "USAGE", message, hint });
}

/** A parser of whole numbers in a range. */
export function integer(least: number, most: number = 2 ** 31 - 1): (text: string) => number {
  return (text) => {
    const value = /^-?\d+$/.test(text) ? Number(text) : NaN;
    if (value >= least && value <= most) return value;
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}

/** Parses a number that is not negative. */
export function amount(text: string): number {
  if (DECIMAL.test(text) && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidArgumentError("Give a number, 0 or more.");
}

/** Parses a time limit. */
export function limit(text: string): number {
  if (DECIMAL.test(text) && Number.isFinite(Number(text)) && Number(text) > 0) return Number(text);
  throw new InvalidArgumentError("Give a number of seconds above 0.");
}

/** Parses a path. It is made absolute at once, since opening the project changes the working directory. */
export function path(text: string): string {
  if (text === "") throw new InvalidArgumentError("Give a path.");
  return resolve(text);
}

/** Parses the path of a log, a trace or a graph. `-o plan.ts` is an easy slip for `-f plan.ts`. */
export function outputPath(text: string): string {
  if (/\.[cm]?[jt]sx?$/i.test(text)) throw new InvalidArgumentError("That is a source file; to name the plan, use -f.");
  return path(text);
}

/** Parses `-j`. */
export const jobs: (text: string) => number = integer(1, 100_000);

/** Checks a Redis URL. The message leaves the URL out, since it may hold a password. */
export function redisUrl(text: string): string {
  if (/^rediss?:\/\//i.test(text)) return text;
  throw usage("--redis takes a URL that starts with redis:// or rediss://");
}

/** Adds the flags that change what counts as up to date. */
export function withSurveyFlags(command: Command): Command {
  return command
    .option("--seed <n>", "the root of every target's seed", integer(-Number.MAX_SAFE_INTEGER, Number.MAX_SAFE_INTEGER))
    .option("--max-expand <n>", "keep at most this many members of each family", integer(1))
    .option("--no-recover", "never restore an earlier result");
}

/** The options of `withSurveyFlags`. A flag that was not given leaves the plan's config in force. */
export function surveyOptions({ seed, maxExpand, recover }: SurveyOptions): SurveyOptions {
  return given({ seed, maxExpand, recover: recover === false ? false : undefined });
}

/** `options` without its undefined keys. */
export function given<T extends object>(options: T): T {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)) as T;
}

/** The names on a command line; none means all. */
export function someNames(names: string[]): string[] | undefined {
  return names.length > 0 ? names : undefined;
}
