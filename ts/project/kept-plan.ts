// The plan as its last load left it. While all that the load looked at holds, it stands in for a thread's load.
import { existsSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { native } from "../native/addon.ts";
import type { Plan, StoredPlan } from "../native/binding.d.ts";
import { distFile } from "../native/dist.ts";
import { toCore } from "../native/json.ts";
import { errorData } from "../protocol/errors.ts";
import { exactJson, fromExactJson } from "../protocol/exact-json.ts";
import type { LoadRequest } from "../trace/load.ts";
import type { AboutKept } from "../worker/keep.ts";
import type { Loaded, ToWorker } from "../worker/messages.ts";
import { Thread } from "../worker/thread.ts";
import type { Stores } from "./stores.ts";

const PLAN = "plan";
const MODULES = "modules";

/** All that a load depends on besides paths and variables. There is none if a parameter is not plain data. */
export function identityOf({ snapshot: _snapshot, keep: _keep, ...request }: LoadRequest): string | undefined {
  return exactJson([request, distFile(""), process.execPath, { ...process.versions }, process.execArgv]);
}

/** The store that the plan's text names, if it does so plainly. */
export function storeInText(planFile: string): string | undefined {
  return /\bstore\s*:\s*["']([^"'\n]+)["']/.exec(readFileSync(planFile, "utf8"))?.[1];
}

/** The store that the plan will prove to have, as far as that can be told without loading it. */
export function likelyStore(stores: Stores, planFile: string): string {
  const named = stores.given === undefined ? unlessFailing(() => storeInText(planFile)) : undefined;
  return stores.dir(named && named !== "memory" && existsSync(join(stores.dir(named), MODULES)) ? named : undefined);
}

/** Starts to analyse the plan's modules, but for those whose analysis `store` keeps. */
export function beginSnapshot(store: string, { snapshot, planFile }: LoadRequest): void {
  const builds = ["worker.cjs", "rmake.node"].map(
    (name) => statSync(distFile(name), { throwIfNoEntry: false })?.ctimeMs,
  );
  const version = JSON.stringify([process.version, process.arch, distFile(""), builds]);
  native.prefetchModule(snapshot, dirname(planFile), planFile, join(store, MODULES), version);
}

/** Keeps what a load has made in `store`, which this process holds. Without `sealed`, the store keeps no plan. */
export function keepLoad(store: string, { snapshot, planFile }: LoadRequest, sealed: Uint8Array | undefined): void {
  const modules = native.renewedModules(snapshot, dirname(planFile));
  if (modules) unlessFailing(() => replace(join(store, MODULES), modules));
  unlessFailing(() => (sealed ? replace(join(store, PLAN), sealed) : rmSync(join(store, PLAN), { force: true })));
}

/** These files have checksums, so they need not be synced. */
function replace(file: string, bytes: Uint8Array): void {
  rmSync(`${file}.draft`, { force: true });
  writeFileSync(`${file}.draft`, bytes, { flag: "wx", mode: 0o600 });
  renameSync(`${file}.draft`, file);
}

/** A thread whose plan is known already. It starts, and loads the plan, only if it is given something to do. */
export class KeptPlan extends Thread {
  readonly #stored: StoredPlan;
  readonly #about: AboutKept;
  readonly #request: LoadRequest;
  /** The engine's handle lasts only as long as this. */
  #plan?: Plan;
  #ownLoad?: Promise<Loaded>;

  private constructor(stored: StoredPlan, request: LoadRequest) {
    super();
    this.#stored = stored;
    this.#about = fromExactJson<AboutKept>(stored.about());
    this.#request = { ...request, keep: undefined, track: this.#about.loaded.config.track };
    this.modules = this.#about.modules;
    this.loadSeconds = this.#about.seconds;
  }

  /** The plan that `store` keeps for `request`, if that still holds. */
  static find(store: string, request: LoadRequest, identity: string): KeptPlan | undefined {
    const stored = native.StoredPlan.open(join(store, PLAN), identity, toCore(process.env));
    return stored ? new KeptPlan(stored, request) : undefined;
  }

  override async load(): Promise<Loaded> {
    // The caller opens the store first, so that it is read meanwhile.
    await Promise.resolve();
    const { assigned, accesses, secrets, loaded } = this.#about;
    const variables = Object.entries({ ...process.env, ...assigned }).filter(([, value]) => value !== null);
    for (const [name, value] of variables) if (secrets.includes(name)) native.addSecret(name, value!);
    this.#plan = this.#stored.take(toCore(Object.fromEntries(variables)));
    const log = new native.FileLog(new native.PathRules(dirname(this.#request.planFile), []), false);
    for (const { kind, path, pattern } of accesses) log.note(kind, path, pattern);
    this.#plan.noteLoad(log, this.modules);
    return { ...loaded, plan: this.#plan.share() };
  }

  override tell(message: ToWorker): void {
    if (message.type === "load") return super.tell(message);
    (this.#ownLoad ??= super.load(this.#request)).then(
      () => super.tell(message),
      (error: unknown) => this.onEnd?.({ kind: "crash", message: errorData(error).message }),
    );
  }
}

/** A plan that cannot be kept or found is only loaded again. */
function unlessFailing<T>(code: () => T): T | undefined {
  try {
    return code();
  } catch {
    return undefined;
  }
}
