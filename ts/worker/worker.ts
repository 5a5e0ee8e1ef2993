// The life of a worker thread: it loads the plan, and then runs tasks.
import { dirname, resolve } from "node:path";
import type { MessagePort } from "node:worker_threads";
import { native } from "../native/addon.ts";
import { endLoad, notice, observeLoad } from "../observe/index.ts";
import { actingAttempt, attemptsToCharge, currentAttempt } from "../plan/attempt.ts";
import { registry } from "../plan/registry.ts";
import { errorData } from "../protocol/errors.ts";
import { failureOf } from "../trace/failure.ts";
import type { Loader } from "../loader/types.ts";
import type { Attempt } from "./attempt.ts";
import { describeItems } from "./describe-items.ts";
import { Keeper, obstaclesOf } from "./keep.ts";
import { captureOutput } from "./output.ts";
import { brokenBy, type LoadedPlan, loadPlan, type LoadRequest } from "../trace/load.ts";
import { captureChildOutput } from "./child-output.ts";
import type { FromWorker, Loaded, ToWorker } from "./messages.ts";
import { generator } from "./random.ts";
import { serveJob, serveRun } from "./serve.ts";
import { Executor } from "./executor.ts";

/** The open attempt that the calling code acts for. */
function liveAttempt(): Attempt | undefined {
  const attempt = actingAttempt() as Attempt | undefined;
  return attempt?.isOver ? undefined : attempt;
}

function readEnv(name: string): void {
  for (const attempt of attemptsToCharge() as Attempt[]) attempt.readEnv(name);
}

class Worker {
  readonly #port: MessagePort;
  readonly #onLoaded: () => void;
  #loader?: Loader;
  #plan?: LoadedPlan;
  #executor?: Executor;
  #inspect: LoadRequest["inspect"];
  /** How many messages it is working on. */
  #busy: number = 0;
  /** Outside commands, every worker draws the same numbers, so that all load the same plan. */
  #draw: () => number = generator(0);

  constructor(port: MessagePort, onLoaded: () => void) {
    this.#onLoaded = onLoaded;
    this.#port = port;
    Math.random = () => liveAttempt()?.random() ?? this.#draw();
    captureOutput((stream, text) => {
      notice("prints");
      const attempt = liveAttempt();
      registry().secrets.refresh();
      if (attempt?.session.write(attempt.id, stream === "stderr", text)) return;
      this.#tell({ type: "output", stream, text: native.maskSecrets(text) });
    });
    captureChildOutput(liveAttempt);
    const exit = process.exit.bind(process);
    process.exit = (code) => {
      const attempt = currentAttempt() as Attempt | undefined;
      if (!attempt?.isOver && !attempt?.sharing) return exit(code);
      // Ending the thread would end other commands.
      const error = new Error(`It called process.exit(${code ?? ""}).`);
      this.#executor!.threw(attempt, error, "exit");
      throw error;
    };
    process.on("uncaughtException", (error) => this.#uncaught(error));
    process.on("unhandledRejection", (error) => this.#uncaught(error));
    process.on("beforeExit", () => this.#executor?.stalled() && port.ref());
    process.on("exit", (code) => this.#exiting(code));
  }

  #tell(message: FromWorker): void {
    this.#port.postMessage(message);
  }

  async receive(message: ToWorker): Promise<void> {
    // While it works, the port must not keep the event loop alive, or a promise that cannot settle would hang it.
    this.#busy++;
    this.#port.unref();
    await this.#handle(message);
    if (--this.#busy === 0) this.#port.ref();
  }

  async #handle(message: ToWorker): Promise<void> {
    if (message.type === "abort") {
      this.#executor?.abort(message.id, message.isInterrupt);
      return this.#tell({ type: "aborted", id: message.id });
    }
    if (message.type === "load") {
      const reply = await this.#load(message.request);
      if (reply.type === "loaded") this.#onLoaded();
      return this.#tell(reply);
    }
    const [plan, { WorkerSession }] = [this.#plan!, native];
    if (message.type === "describe")
      return this.#tell({ type: "described", texts: describeItems(plan, message.items) });
    if (message.type === "job") {
      this.#executor ??= new Executor(WorkerSession.alone(plan.plan, message.monitor, message.valuesFolder), plan);
      return serveJob(this.#executor, message, (reply) => this.#tell(reply));
    }
    this.#executor = new Executor(WorkerSession.inRun(plan.plan, message.monitor, message.run), plan);
    await serveRun(this.#executor, this.#inspect === undefined ? undefined : () => this.#awaitDebugger());
    // Node can crash if a thread is ended while its debugger is being detached.
    if (this.#inspect !== undefined) process.getBuiltinModule("node:inspector").close();
    this.#tell({ type: "done" });
  }

  async #load(request: LoadRequest): Promise<FromWorker> {
    this.#inspect = request.inspect === false ? undefined : request.inspect;
    const keeper = request.keep && new Keeper(request);
    const begin = (loader: Loader): void => {
      [this.#loader, this.#draw] = [loader, generator(0)];
      keeper?.loaders.push(loader);
    };
    const observation = observeLoad(dirname(request.planFile));
    try {
      this.#plan = await loadPlan(request, { begin, env: readEnv, observation }).finally(() => endLoad(observation));
      const {
        plan,
        problems,
        registry: { params },
      } = this.#plan;
      const { trigger: _trigger, headers: _headers, codecs: _codecs, ...config } = this.#plan.config;
      const modules = this.#filesRead();
      plan.noteLoad(observation.log, modules);
      const obstacles = obstaclesOf(observation, this.#plan);
      const loaded: Loaded = {
        plan: plan.share(),
        config,
        problems,
        files: plan.files(),
        obstacles,
        params: [...params.declared.values()],
      };
      if (keeper) this.#plan.loader.recording.compiler.keep();
      if (obstacles.length === 0) loaded.sealed = keeper?.seal(this.#plan, observation, loaded, modules);
      return { type: "loaded", loaded, modules };
    } catch (error) {
      return this.#broken(error);
    }
  }

  #broken(error: unknown): FromWorker {
    const loader = this.#loader;
    return {
      type: "broken",
      error: errorData(loader ? brokenBy(error, loader) : error),
      modules: this.#filesRead(),
    };
  }

  /** The plan's modules, and the inputs that its top level marked and so may have read. */
  #filesRead(): string[] {
    const marked = [...registry().files].filter(([path, role]) => role === "input" && !/^https?:/i.test(path));
    return [...(this.#loader?.files() ?? []), ...marked.map(([path]) => resolve(path))];
  }

  #awaitDebugger(): void {
    const inspector = process.getBuiltinModule("node:inspector");
    if (!inspector.url()) inspector.open(typeof this.#inspect === "number" ? this.#inspect : 9229, "127.0.0.1", true);
    // oxlint-disable-next-line no-debugger -- this is the pause before a command that `--inspect` asks for
    debugger;
  }

  #uncaught(error: unknown): void {
    if (!this.#plan) return this.#tell(this.#broken(error));
    if (this.#executor?.blame(error)) return;
    const text = `An error outside any command: ${failureOf(error, this.#plan.loader).message}\n`;
    this.#tell({ type: "output", stream: "stderr", text });
  }

  #exiting(code: number): void {
    if (!this.#loader) return;
    const error = new Error();
    const isCalled = error.stack!.includes("process.exit");
    error.message = isCalled ? `It called process.exit(${code}).` : "It awaits a promise that can never settle.";
    this.#tell({ type: "exiting", failure: failureOf(error, this.#loader, "exit") });
  }
}

/** Serves the messages that come to `port`. `onLoaded` is called once the plan has loaded. */
export function serve(port: MessagePort, onLoaded: () => void): void {
  Error.stackTraceLimit = 30;
  const worker = new Worker(port, onLoaded);
  port.on("message", (message: ToWorker) => {
    worker.receive(message).catch((error: unknown) => {
      port.postMessage({
        type: "exiting",
        failure: { kind: "crash", message: errorData(error).message },
      } satisfies FromWorker);
      process.removeAllListeners("exit");
      process.exit(1);
    });
  });
}
