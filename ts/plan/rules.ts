// What each option and each key of the config may be.
import { SCHEDULER_NAMES } from "../protocol/backend-names.ts";

/** Says what the value must be, if it is not that. */
export type Rule = (value: unknown) => string | undefined;
export type Rules = Record<string, Rule>;

export const rule =
  (expected: string, fits: (value: never) => boolean): Rule =>
  (value) =>
    fits(value as never) ? undefined : expected;

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** Whether a value holds only primitives, dates, arrays and plain objects, and no cycle. */
export function isPlainData(value: unknown, depth: number = 0): boolean {
  if (typeof value !== "object" || value === null) return !["function", "symbol"].includes(typeof value);
  if (value instanceof Date) return !Number.isNaN(+value);
  const isPlain = Array.isArray(value) || [Object.prototype, null].includes(Object.getPrototypeOf(value));
  return isPlain && depth < 100 && Object.values(value).every((item) => isPlainData(item, depth + 1));
}

export const whole = (from: number, to: number = 2 ** 31 - 1): Rule =>
  rule(
    `a whole number from ${from} to ${to}`,
    (value: number) => Number.isInteger(value) && value >= from && value <= to,
  );
const oneOf = (...words: string[]): Rule =>
  rule(`one of ${words.join(", ")}`, (value: string) => words.includes(value));
const recordOf = (expected: string, fits: (value: unknown) => boolean): Rule =>
  rule(expected, (value) => isRecord(value) && Object.values(value).every(fits));

const isText = (value: unknown): boolean => typeof value === "string";
export const flag: Rule = rule("true or false", (value) => typeof value === "boolean");
export const text: Rule = rule("a string that is not empty", (value) => isText(value) && value !== "");
const texts = rule("an array of strings", (value: unknown) => Array.isArray(value) && value.every(isText));
const callable = rule("a function", (value) => typeof value === "function");
const object = rule("an object", isRecord);
const seconds = rule("a number of seconds above 0", (value) => typeof value === "number" && value > 0);

const isFormat = (value: unknown): boolean =>
  value === "json" ||
  value === "arrow" ||
  value === "parquet" ||
  (isRecord(value) && typeof value.encode === "function" && typeof value.decode === "function");

const isCodec = (value: unknown): value is { name: string } =>
  isRecord(value) &&
  typeof value.name === "string" &&
  /^(?!rmake:)./.test(value.name) &&
  [value.test, value.encode, value.decode].every((method) => typeof method === "function");
const codecs = rule(
  'an array of { name, test, encode, decode }, each with its own name that does not start with "rmake:"',
  (value: unknown) =>
    Array.isArray(value) && value.every(isCodec) && new Set(value.map(({ name }) => name)).size === value.length,
);

export const TRIGGER: Rules = {
  command: flag,
  depends: flag,
  file: flag,
  condition: rule("true, false or a function", (value) => ["boolean", "function"].includes(typeof value)),
  change: callable,
  mode: oneOf("or", "and", "only"),
};

const isWait = (value: unknown): boolean => Number.isFinite(value) && (value as number) > 0;
const isBackoff = (value: unknown): boolean =>
  isRecord(value)
    ? isWait(value.seconds) &&
      Object.entries(value).every(
        ([key, part]) => part === undefined || (["seconds", "max"].includes(key) && isWait(part)),
      )
    : isWait(value);
const rate = rule("a number above 0", isWait);

export const POOL: Rules = { name: text, concurrency: whole(1), perSecond: rate, perMinute: rate };

const LIMITS: Rules = {
  keepFiles: rule(
    "true, false or a number of megabytes",
    (value) => typeof value === "boolean" || (typeof value === "number" && value >= 0),
  ),
  retries: whole(0),
  backoff: rule("a number of seconds above 0, or { seconds, max } with two such", isBackoff),
  timeout: seconds,
  cpuTimeout: seconds,
  memory: oneOf("lookahead", "speed", "autoclean"),
  resources: recordOf("an object of strings and numbers", (value) => isText(value) || Number.isFinite(value)),
};

export const OPTIONS: Rules = {
  ...LIMITS,
  name: text,
  trigger: object,
  seed: whole(0, 2 ** 32 - 1),
  priority: rule("a number", (value) => typeof value === "number" && !Number.isNaN(value)),
  cores: whole(1),
  local: flag,
  worker: text,
  format: rule('"json", "arrow", or "parquet", or an object with encode() and decode()', isFormat),
  digits: whole(1),
  zapsmall: whole(-400, 400),
  hash: callable,
  shared: flag,
  metric: flag,
  effect: flag,
  share: flag,
  temporary: flag,
  meta: object,
  pool: rule("what pool() gives, or an array of those", (value) => typeof value === "object"),
  retryIf: callable,
  key: callable,
};

export const FAMILY_OPTIONS: Rules = {
  ...OPTIONS,
  id: callable,
  concurrency: whole(1),
  pool: (value) => (typeof value === "function" ? undefined : OPTIONS.pool(value)),
  allowFailures: rule("true, false or a whole number from 0", (value) => !flag(value) || !whole(0)(value)),
};

const RUN: Rules = {
  ...LIMITS,
  jobs: whole(1),
  seed: rule("a whole number", Number.isSafeInteger),
  keepGoing: flag,
  recover: flag,
  maxExpand: whole(0),
  maxBuilds: whole(0),
  log: text,
  backend: text,
  transient: flag,
  template: text,
  redis: text,
  queue: text,
  launch: oneOf(...SCHEDULER_NAMES),
  caching: oneOf("coordinator", "worker"),
};

export const CONFIG: Rules = {
  ...RUN,
  trigger: object,
  store: text,
  remote: text,
  codecs,
  track: texts,
  headers: recordOf(
    "an object of headers for each URL prefix",
    (value) => isRecord(value) && Object.values(value).every(isText),
  ),
  batch: object,
  redisTimeout: seconds,
};

/** The options of `make` and of the other methods of a project. */
export const CALL: Rules = {
  ...RUN,
  targets: texts,
  params: rule("an object of plain data", (value) => isRecord(value) && isPlainData(value)),
  moved: texts,
  force: flag,
  remote: rule("a folder, an s3:// address or false", (value) => value === false || !text(value)),
  push: flag,
  onTransfer: callable,
  wait: flag,
  verbose: flag,
  inspect: rule("true, false or a port", (value) => typeof value === "boolean" || !whole(0, 65535)(value)),
  signal: rule("an AbortSignal", (value: unknown) => value instanceof AbortSignal),
  onEvent: callable,
  onProgress: callable,
  targetsOnly: flag,
  names: texts,
  direction: oneOf("upstream", "downstream", "both"),
  depth: whole(0),
  maxMembers: whole(0),
  fromScratch: flag,
  times: recordOf("an object of seconds", (value) => Number.isFinite(value) && (value as number) >= 0),
  defaultTime: rule("a number of seconds", (value: number) => Number.isFinite(value) && value >= 0),
};

/** A value as a message shows it. A string is cut, and the content of an object is left out. */
export function shown(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  return Array.isArray(value) ? "an array" : `an object (${value.constructor?.name ?? "no class"})`;
}

/** The first thing wrong with `given`, as a phrase and perhaps a hint. */
export function faultIn(given: unknown, rules: Rules): { fault: string; hint?: string } | undefined {
  if (!isRecord(given)) return { fault: `an object is needed, not ${shown(given)}` };
  for (const [key, value] of Object.entries(given)) {
    if (value === undefined) continue;
    if (!Object.hasOwn(rules, key)) {
      return {
        fault: `there is no option ${shown(key)}`,
        hint: `The options are: ${Object.keys(rules).sort().join(", ")}.`,
      };
    }
    const expected = rules[key](value);
    if (expected) return { fault: `${key} must be ${expected}, not ${shown(value)}` };
  }
  return undefined;
}
