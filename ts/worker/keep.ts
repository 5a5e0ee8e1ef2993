// Prepares a plan that this thread has loaded for being kept, so that a later call need not load it.
import { realEnvironment } from "../loader/environment.ts";
import type { Loader } from "../loader/types.ts";
import { native } from "../native/addon.ts";
import type { LoggedAccess } from "../native/binding.d.ts";
import { distFile } from "../native/dist.ts";
import { toCore } from "../native/json.ts";
import type { Observation } from "../observe/index.ts";
import { Kind } from "../observe/kinds.ts";
import { exactJson } from "../protocol/exact-json.ts";
import type { Problem } from "../protocol/errors.ts";
import { failureOf } from "../trace/failure.ts";
import type { LoadedPlan, LoadRequest } from "../trace/load.ts";
import type { Loaded } from "./messages.ts";

type Variables = Record<string, string | undefined>;

/** What a kept plan has besides the engine's part. */
export interface AboutKept {
  loaded: Omit<Loaded, "plan">;
  modules: string[];
  accesses: LoggedAccess[];
  /** The variables that the load set, or with `null` removed. */
  assigned: Record<string, string | null>;
  /** The names of the secret variables. */
  secrets: string[];
  seconds: number;
}

/** Node and the C library read these without `process.env`. */
const READ_BY_NODE = [
  "TZ",
  "LANG",
  "LC_ALL",
  "LC_MESSAGES",
  "NODE_OPTIONS",
  "NODE_PATH",
  "NODE_ICU_DATA",
  "HOME",
  "USERPROFILE",
  "TMPDIR",
  "TMP",
  "TEMP",
];
const ALWAYS_READ = [distFile("worker.cjs"), distFile("rmake.node"), "/etc/localtime"];

/** What keeps a plan from being reused, as `check` reports it. */
export function obstaclesOf({ log, unrepeatable: deeds }: Observation, { loader }: LoadedPlan): Problem[] {
  const hint = "Move that into a target, and rmake can skip the load when nothing has changed.";
  const obstacle = (what: string, stack: string = ""): Problem => {
    const { place } = failureOf(Object.assign(new Error(), { stack }), loader);
    const message = `The plan is loaded anew on every run, since it ${what} while it loads.`;
    return { severity: "warning", kind: "not-reusable", message, hint, places: place ? [place] : [] };
  };
  const unseen = log.gaps().length > 0 && deeds.length === 0 ? [obstacle("does what this system cannot observe")] : [];
  return [...deeds.map(({ what, stack }) => obstacle(what, stack)), ...unseen];
}

/** One load, from before it begins. */
export class Keeper {
  readonly #request: LoadRequest;
  readonly #before: Variables = { ...realEnvironment };

  /** A plan that names packages to `track` is loaded twice, and the packages of the first load serve the second. */
  readonly loaders: Loader[] = [];

  constructor(request: LoadRequest) {
    this.#request = request;
  }

  /** The bytes to keep, unless a file changed too lately to be sure of. */
  seal(
    plan: LoadedPlan,
    { log }: Observation,
    { plan: _handle, ...loaded }: Loaded,
    modules: string[],
  ): Uint8Array | undefined {
    const { snapshot, keep } = this.#request;
    const [before, now] = [this.#before, { ...realEnvironment }];
    const changed = Object.keys({ ...before, ...now }).filter((name) => before[name] !== now[name]);
    const assigned = Object.fromEntries(changed.map((name) => [name, now[name] ?? null]));
    const secrets = plan.registry.secrets.names;
    const about: AboutKept = {
      loaded,
      modules,
      accesses: log.since(),
      assigned,
      secrets,
      seconds: (Date.now() - keep!.began) / 1000,
    };
    const reads = this.loaders.map((loader) => loader.variables());
    const [names, wasListed] = [reads.flatMap((each) => each.names), reads.some((each) => each.wasListed)];
    const variables = wasListed
      ? undefined
      : [...new Set([...names, ...plan.variables(), ...secrets, ...READ_BY_NODE])];
    for (const file of ALWAYS_READ) log.noteUncounted(Kind.Stat, file);
    const load = { ...keep!, snapshot, root: plan.root, variables, environment: toCore(before) };
    const json = exactJson(about);
    return (json && native.sealPlan(plan.packed, { ...load, about: json }, log)) || undefined;
  }
}
