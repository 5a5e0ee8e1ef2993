import { resolve } from "node:path";
import { type Command, InvalidArgumentError } from "commander";
import { RmakeError } from "../protocol/errors.ts";
import { remoteAt } from "../project/remote.ts";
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

/** Parses a remote: a URL, or a folder. */
export function remote(text: string): string {
  if (text === "") throw new InvalidArgumentError("Give a folder or s3://bucket/prefix.");
  return remoteAt(".", text);
}

/** Parses a size into bytes: `500MB`, `2G`, `1.5GiB`. */
export function size(text: string): number {
  const [, number = "", unit, binary] = /^([\d.]+) ?(?:([kmgt])(i?)b?|b?)$/i.exec(text) ?? [];
  if (!DECIMAL.test(number)) throw new InvalidArgumentError("Give a size such as 500MB or 2GB.");
  return Number(number) * (binary ? 1024 : 1000) ** (unit ? "kmgt".indexOf(unit.toLowerCase()) + 1 : 0);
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

/** Adds the flags that say which results are meant, and where they are shared. */
export function withTransferFlags(command: Command): Command {
  return command
    .option("--seed <n>", "the root of every target's seed", integer(-Number.MAX_SAFE_INTEGER, Number.MAX_SAFE_INTEGER))
    .option("--max-expand <n>", "keep at most this many members of each family", integer(1))
    .option("--remote <place>", "where results are shared: a folder or s3://bucket/prefix", remote);
}

/** Adds the flags that change what counts as up to date. */
export function withSurveyFlags(command: Command): Command {
  return withTransferFlags(command)
    .option("--no-remote", "take no result from the remote")
    .option("--no-recover", "never restore an earlier result");
}

/** The options of `withSurveyFlags`. A flag that was not given leaves the plan's config in force. */
export function surveyOptions({ seed, maxExpand, remote: place, recover }: SurveyOptions): SurveyOptions {
  return given({ seed, maxExpand, remote: place, recover: recover === false ? false : undefined });
}

/** `options` without its undefined keys. */
export function given<T extends object>(options: T): T {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)) as T;
}

/** The names on a command line; none means all. */
export function someNames(names: string[]): string[] | undefined {
  return names.length > 0 ? names : undefined;
}
