// The life of a worker thread: it loads the plan, and then runs tasks.
import { resolve } from "node:path";
import type { MessagePort } from "node:worker_threads";
import { native } from "../native/addon.ts";
import { registry } from "../plan/registry.ts";
import { errorData } from "../protocol/errors.ts";
import { failureOf } from "../trace/failure.ts";
import type { Loader } from "../loader/types.ts";
import { captureOutput } from "./output.ts";
import { brokenBy, type LoadedPlan, loadPlan, type LoadRequest } from "../trace/load.ts";
import type { FromWorker, ToWorker } from "./messages.ts";
import { generator } from "./random.ts";
import { serveJob, serveRun } from "./serve.ts";
import { Executor } from "./executor.ts";

class Worker {
  readonly #port: MessagePort;
  readonly #onLoaded: () => void;
  #loader?: Loader;
  #plan?: LoadedPlan;
  #executor?: Executor;
  #inspect: LoadRequest["inspect"];
  #isBusy: boolean = false;
  /** Outside commands, every worker draws the same numbers, so that all load the same plan. */
  #draw: () => number = generator(0);

  constructor(port: MessagePort, onLoaded: () => void) {
    this.#onLoaded = onLoaded;
    this.#port = port;
    Math.random = () => this.#executor?.random() ?? this.#draw();
    captureOutput((stream, text) => {
      if (!this.#executor?.desk.write(stream === "stderr", text)) this.#tell({ type: "output", stream, text });
    });
    const exit = process.exit.bind(process);
    process.exit = (code) => {
      // Ending the thread would fail the command that it runs now, which is another.
      if (this.#executor?.isLeftBehind) throw new Error(`It called process.exit(${code ?? ""}).`);
      return exit(code);
    };
    process.on("uncaughtException", (error) => this.#uncaught(error));
    process.on("unhandledRejection", (error) => this.#uncaught(error));
    process.on("beforeExit", () => this.#executor?.stalled() && port.ref());
    process.on("exit", (code) => this.#exiting(code));
  }

  #tell(message: FromWorker): void {
    this.#port.postMessage(message);
  }

  async serve(message: ToWorker): Promise<void> {
    if (message.type === "abort") {
      if (this.#isBusy) this.#port.unref();
      return this.#executor?.abort(message.isInterrupt);
    }
    // While it works, the port must not keep the event loop alive, or a promise that cannot settle would hang it.
    this.#isBusy = true;
    this.#port.unref();
    const reply = await this.#handle(message);
    if (reply.type === "loaded") this.#onLoaded();
    this.#isBusy = false;
    this.#port.ref();
    this.#tell(reply);
  }

  async #handle(message: Exclude<ToWorker, { type: "abort" }>): Promise<FromWorker> {
    if (message.type === "load") return this.#load(message.request);
    const plan = this.#plan!;
    if (message.type === "job") {
      this.#executor ??= new Executor(native.Desk.alone(plan.plan, message.seat, message.valuesFolder), plan);
      return {
        type: "result",
        ...(await serveJob(this.#executor, message, (error) => this.#tell({ type: "late", id: message.id, error }))),
      };
    }
    this.#executor = new Executor(native.Desk.inRun(plan.plan, message.seat, message.run), plan);
    await serveRun(this.#executor, this.#inspect === undefined ? undefined : () => this.#awaitDebugger());
    // Node can crash if a thread is ended while its debugger is being detached.
    if (this.#inspect !== undefined) process.getBuiltinModule("node:inspector").close();
    return { type: "rested" };
  }

  async #load(request: LoadRequest): Promise<FromWorker> {
    this.#inspect = request.inspect === false ? undefined : request.inspect;
    const begin = (loader: Loader): void => void ([this.#loader, this.#draw] = [loader, generator(0)]);
    try {
      this.#plan = await loadPlan(request, { begin, env: (name) => this.#executor?.readEnv(name) });
      const { plan, problems } = this.#plan;
      const { trigger: _trigger, headers: _headers, ...config } = this.#plan.config;
      return {
        type: "loaded",
        loaded: { plan: plan.share(), config, problems, files: plan.files() },
        modules: this.#filesRead(),
      };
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

/** Serves the orders that come to `port`. `onLoaded` is called once the plan has loaded. */
export function serve(port: MessagePort, onLoaded: () => void): void {
  Error.stackTraceLimit = 30;
  const worker = new Worker(port, onLoaded);
  port.on("message", (message: ToWorker) => {
    worker.serve(message).catch((error: unknown) => {
      port.postMessage({
        type: "exiting",
        failure: { kind: "crash", message: errorData(error).message },
      } satisfies FromWorker);
      process.removeAllListeners("exit");
      process.exit(1);
    });
  });
}
