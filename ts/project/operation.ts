// One operation on a project: load the plan as it is now, open the store, run the engine, and close both.
import { dirname, resolve } from "node:path";
import { backendFactory } from "../backends/dispatcher.ts";
import type { NewEvent } from "../backends/supervisor.ts";
import { native } from "../native/addon.ts";
import type { NextPass, Run, StoreSnapshot } from "../native/binding.d.ts";
import { fromCore, toCore } from "../native/json.ts";
import type { LoadRequest } from "../trace/load.ts";
import type { Loaded } from "../worker/messages.ts";
import { newSnapshot } from "../native/sources.ts";
import type { Thread } from "../worker/thread.ts";
import { asRmakeError, type Problem, RmakeError } from "../protocol/errors.ts";
import type { RunEvent, Summary } from "../protocol/events.ts";
import { CALL } from "../plan/rules.ts";
import { checkOptions } from "./check-options.ts";
import { beginSnapshot, identityOf, keepLoad, KeptPlan, likelyStore } from "./kept-plan.ts";
import { holdsOtherData, Log } from "./log.ts";
import { refuseOverwrite } from "./overwrite.ts";
import { loggedParams } from "./params.ts";
import { takeThread } from "./prewarm.ts";
import { type OperationOptions, type Purpose, type ResolvedOptions, resolveOptions } from "./resolve-options.ts";
import type { Touched } from "./types.ts";
import type { Stores } from "./stores.ts";
import { RunLoop } from "./run-loop.ts";

type Ask<T> = (run: Run, resolved: ResolvedOptions, thread: Thread) => T | Promise<T>;

export class Operation {
  readonly #stores: Stores;
  readonly #purpose: Purpose;
  /** Whether it holds the store. */
  readonly #writes: boolean;
  readonly #options: OperationOptions;
  readonly #request: LoadRequest;
  #log?: Log;
  #store?: StoreSnapshot;
  /** Set if the engine has asked for another pass, which begins with a new load. */
  #pass?: NextPass;
  #isLoaded: boolean = false;
  #hasWaited: boolean = false;
  /** What the plan's load found doubtful. */
  problems: Problem[] = [];
  /** What keeps the plan from being reused. */
  obstacles: Problem[] = [];
  /** The absolute paths that the call read and wrote, so far as it came. */
  readonly touched: Touched = { read: [], asked: [], written: [] };

  constructor(planFile: string, stores: Stores, purpose: Purpose, options: OperationOptions) {
    checkOptions(options, CALL);
    this.#stores = stores;
    this.#purpose = purpose;
    this.#writes = purpose !== "survey" && purpose !== "push";
    this.#options = options;
    this.#request = { planFile, snapshot: newSnapshot(), inspect: options.inspect, params: options.params };
  }

  /** The modules that a load which has not ended has come to. */
  loading(): string[] {
    return this.#isLoaded ? [] : native.requestedModules(this.#request.snapshot);
  }

  /** Loads the plan and no more. */
  load(): Promise<Loaded> {
    return this.#withThread((thread) => thread.load(this.#request));
  }

  /** `ask` is called once the engine has decided, or built, all that was asked for. */
  async perform<T>(ask: Ask<T>): Promise<T> {
    for (;;) {
      const outcome = await this.#performOnce(ask);
      if (outcome) return outcome.answer;
      // The plan may have been edited during a wait for the store, or by the last pass.
      [this.#request.snapshot, this.#isLoaded, this.#hasWaited] = [newSnapshot(), false, false];
    }
  }

  #performOnce<T>(ask: Ask<T>): Promise<{ answer: T } | undefined> {
    return this.#withThread(async (thread) => {
      const { loaded, dir } = await this.#load(thread);
      const resolved = resolveOptions(
        this.#purpose,
        dirname(this.#request.planFile),
        loaded.config,
        this.#options,
        thread.loadSeconds,
      );
      const { backend, jobs, log } = resolved.config;
      const { planFile } = this.#request;
      const factory = backend === "threads" ? undefined : await backendFactory(backend, planFile);
      if (log && !this.#log && this.#purpose === "make")
        await this.#openLog(resolve(dirname(planFile), log), thread.modules);
      const store = await this.#open(dir);
      if (this.#hasWaited) return undefined;
      if (this.#purpose === "make" && !this.#pass) await this.#checkMaxBuilds(resolved.config.maxBuilds);
      const engine = { ...resolved.engine, params: loggedParams(loaded.params), modules: thread.modules };
      const run = new native.Run(loaded.plan, store, toCore(engine), this.#pass);
      if (thread instanceof KeptPlan) run.markPlanAsKept();
      else if (this.#request.keep) keepLoad(dir, this.#request, loaded.sealed);
      const [request, isMaking] = [
        { ...this.#request, keep: undefined, track: loaded.config.track },
        this.#purpose === "make",
      ];
      let outcome: { answer: T } | undefined;
      try {
        if (!this.#pass) this.#emit({ type: "begin", root: dirname(planFile), jobs, backend });
        for (const problem of this.#pass ? [] : loaded.problems)
          if (problem.severity === "warning" && problem.kind !== "secret") this.#emit({ type: "warning", problem });
        await new RunLoop({
          run,
          first: thread,
          request,
          resolved,
          factory,
          isMaking,
          emit: (event) => this.#relay(event),
        }).run();
        this.#pass = run.nextPass() ?? undefined;
        outcome = this.#pass ? undefined : { answer: await ask(run, resolved, thread) };
      } catch (error) {
        this.#close(run);
        throw error;
      }
      const summary = this.#close(run);
      if (outcome) this.#emit({ type: "end", summary });
      return outcome;
    });
  }

  async #withThread<T>(use: (thread: Thread) => Promise<T>): Promise<T> {
    const thread = this.#thread();
    thread.onMessage = (message) => message.type === "output" && this.#emit(message);
    try {
      return await use(thread);
    } catch (error) {
      throw error instanceof Error && !(error instanceof RmakeError) ? error : asRmakeError(error);
    } finally {
      this.#touch([this.#request.planFile, ...thread.modules, ...this.loading()], []);
      this.#store = void this.#store?.close();
      this.#log?.flush();
      thread.end();
      native.releaseSources(this.#request.snapshot);
    }
  }

  /** The plan as an earlier load left it, or else a thread to load it. */
  #thread(): Thread {
    const [request, store] = [this.#request, likelyStore(this.#stores, this.#request.planFile)];
    const identity = request.inspect ? undefined : identityOf(request);
    const kept = identity && !this.#pass && KeptPlan.find(store, request, identity);
    if (kept) return kept;
    if (this.#purpose === "make" && identity) request.keep = { identity, began: Date.now() };
    // The source is analysed while the thread that will load it starts.
    beginSnapshot(store, request);
    return takeThread();
  }

  async #load(thread: Thread): Promise<{ loaded: Loaded; dir: string }> {
    const { signal } = this.#options;
    const loading = thread.load(this.#request);
    const guess = this.#stores.guess(this.#writes);
    const end = (): void => thread.end();
    this.#store = guess?.store;
    signal?.addEventListener("abort", end);
    if (signal?.aborted) end();
    const loaded = await loading.finally(() => signal?.removeEventListener("abort", end));
    this.#isLoaded = true;
    const dir = this.#stores.dir(loaded.config.store);
    if (guess && (guess.dir !== dir || guess.store.holder())) this.#store = void guess.store.close();
    const [read, written] = JSON.parse(loaded.files) as string[][];
    this.#touch(read, [...written, dir]);
    [this.problems, this.obstacles] = [loaded.problems, loaded.obstacles];
    return { loaded, dir };
  }

  async #open(dir: string): Promise<StoreSnapshot> {
    const { wait = true, signal } = this.#options;
    const onWait = (holder: object): void => {
      this.#hasWaited = true;
      this.#emit({ type: "waiting", ...holder });
    };
    return (this.#store ??= await this.#stores.open(dir, this.#writes, {
      wait: wait && this.#purpose === "make",
      signal,
      onWait,
    }));
  }

  async #openLog(file: string, modules: string[]): Promise<void> {
    const { planFile } = this.#request;
    refuseOverwrite(file, [planFile, ...modules, ...this.touched.read], "the log");
    // Only a survey finds the computed paths, and it costs a load of the plan.
    if (holdsOtherData(file)) {
      const survey = new Operation(planFile, this.#stores, "survey", { signal: this.#options.signal });
      await survey.perform(() => {}).catch(() => {});
      refuseOverwrite(file, survey.touched.read, "the log");
    }
    this.#log = new Log(file);
    this.#touch([], [file]);
  }

  /** A survey with a bound rejects if more commands than that are certain. */
  async #checkMaxBuilds(maxBuilds: number | undefined): Promise<void> {
    if (maxBuilds === undefined) return;
    const options = { ...this.#options, maxBuilds, onEvent: undefined, onProgress: undefined, inspect: undefined };
    await new Operation(this.#request.planFile, this.#stores, "survey", options).perform(() => {});
  }

  #close(run: Run): Summary {
    const [read, asked, written] = JSON.parse(run.touched()) as string[][];
    this.#touch(read, written);
    this.touched.asked = asked;
    return fromCore<Summary>(run.close());
  }

  #touch(read: string[], written: string[]): void {
    this.touched.read = this.touched.read.concat(read);
    this.touched.written = this.touched.written.concat(written);
  }

  #emit(event: NewEvent): void {
    this.#relay({ ...event, time: Date.now() });
  }

  #relay(event: RunEvent): void {
    const { onEvent, verbose } = this.#options;
    this.#log?.add(event);
    if (verbose || (event.type !== "started" && event.type !== "skipped")) onEvent?.(event);
  }
}
