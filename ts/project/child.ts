// The caller's end of a project's process.
import type { ChildProcess } from "node:child_process";
import type { Socket } from "node:net";
import { conditionFlags } from "../native/conditions.ts";
import { distFile, lazy } from "../native/dist.ts";
import { killLeftovers } from "../native/kill.ts";
import type { Call, Method, Reply, Request } from "./child-protocol.ts";
import { errorData, RmakeError, type ErrorData } from "../protocol/errors.ts";
import type { MakeOptions, OpenOptions } from "./types.ts";

/** The options of `make` that act in the caller. */
export type Hooks = Pick<MakeOptions, "signal" | "onEvent" | "onProgress" | "inspect">;

/** How much of the process's standard error is kept, to explain a crash. */
const STDERR_TAIL = 2000;

interface Pending {
  hooks: Hooks;
  settle(reply: Reply & { type: "done" | "error" }): void;
  /** What a listener threw. It stops the run, and the call rejects with it. */
  thrown?: { error: unknown };
}

function pack(method: Method, args: unknown[]): string {
  try {
    return process.getBuiltinModule("node:v8").serialize(args).toString("base64");
  } catch (error) {
    const message = `The arguments of ${method}() must be plain data: ${(error as Error).message}`;
    throw new RmakeError({ code: "USAGE", message, hint: "Code, such as a back end, belongs in the plan's config." });
  }
}

/** Why the addon does not load on this system, if it does not. No process starts without it. */
function addonError(): ErrorData | undefined {
  try {
    return void lazy("read");
  } catch (error) {
    return errorData(error);
  }
}

/** Runs calls one after another in a process that starts when needed, and never keeps an idle caller alive. */
export class Child {
  readonly #planFile: string;
  readonly #options: OpenOptions;
  #process?: ChildProcess;
  #pending?: Pending;
  #queue: Promise<unknown> = Promise.resolve();
  #stderr = "";

  constructor(planFile: string, options: OpenOptions) {
    this.#planFile = planFile;
    this.#options = options;
  }

  /** Calls a method once the earlier calls have ended. */
  async call<T>(method: Method, args: unknown[], hooks: Hooks = {}): Promise<T> {
    const listening = { events: Boolean(hooks.onEvent), progress: Boolean(hooks.onProgress) };
    const project = { planFile: this.#planFile, options: this.#options };
    const call: Call = {
      type: "call",
      ...project,
      method,
      args: pack(method, args),
      env: { ...process.env },
      ...listening,
    };
    return this.#enqueue(() => this.#exchange(call, hooks)) as Promise<T>;
  }

  /** Ends the process once the earlier calls have ended. */
  close(): Promise<void> {
    return this.#enqueue(async () => {
      const child = this.#process;
      if (!child) return;
      child.ref();
      const exited = new Promise((resolve) => child.once("exit", resolve));
      if (child.connected) child.disconnect();
      await exited;
    });
  }

  #enqueue<T>(task: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(task);
    this.#queue = result.catch(() => {});
    return result;
  }

  async #exchange(call: Call, hooks: Hooks): Promise<unknown> {
    const child = (this.#process ??= this.#start());
    const abort = (): void => this.#send({ type: "abort" });
    const pending: Pending = (this.#pending = { hooks, settle: () => {} });
    const ended = new Promise<Reply & { type: "done" | "error" }>((resolve) => (pending.settle = resolve));
    this.#stderr = "";
    try {
      child.ref();
      // Bun's channel has neither method.
      child.channel?.ref?.();
      hooks.signal?.addEventListener("abort", abort);
      this.#send(call);
      if (hooks.signal?.aborted) abort();
      const reply = await ended;
      if (pending.thrown) throw pending.thrown.error;
      if (reply.type === "done") return reply.result;
      const noNames = { built: [], recovered: [], skipped: [], failed: [] };
      throw Object.assign(new RmakeError(reply.error), call.method === "make" && (reply.lists ?? noNames));
    } finally {
      hooks.signal?.removeEventListener("abort", abort);
      this.#pending = undefined;
      child.channel?.unref?.();
      child.unref();
    }
  }

  #start(): ChildProcess {
    // Loaded here because every plan imports this file, and few use it.
    const { spawn } = process.getBuiltinModule("node:child_process");
    // In a group of its own, it gets no Ctrl-C: what that means is for the caller to decide.
    const child = spawn(process.execPath, [...conditionFlags(), distFile("child.cjs")], {
      stdio: ["ignore", "ignore", "pipe", "ipc"],
      detached: true,
      windowsHide: true,
    });
    child.on("message", (reply: Reply) => this.#receive(reply));
    child.on("error", (error) => this.#lost(child, `could not start: ${error.message}`));
    child.on("exit", (code, signal) => this.#lost(child, `ended with ${signal ?? `status ${code}`}`));
    child.stderr?.setEncoding("utf8").on("data", (text: string) => {
      this.#stderr = (this.#stderr + text).slice(-STDERR_TAIL);
      // The debugger prints its address there.
      if (this.#pending?.hooks.inspect) process.stderr.write(text);
    });
    (child.stderr as Socket | null)?.unref();
    return child;
  }

  #send(request: Request): void {
    // A failure means that the process has ended, which `exit` reports.
    this.#process?.send?.(request, () => {});
  }

  #receive(reply: Reply): void {
    const pending = this.#pending;
    if (reply.type === "done" || reply.type === "error") return pending?.settle(reply);
    if (!pending || pending.thrown) return;
    try {
      if (reply.type === "progress") pending.hooks.onProgress?.(reply.progress);
      else for (const event of reply.events) pending.hooks.onEvent?.(event);
    } catch (error) {
      pending.thrown = { error };
      this.#send({ type: "abort" });
    }
  }

  #lost(child: ChildProcess, how: string): void {
    if (this.#process !== child) return;
    this.#process = undefined;
    if (this.#pending) killLeftovers(child.pid);
    const message = `rmake's process ${how}\n${this.#stderr}`.trim();
    const hint = 'Finished targets are kept. If a command crashed it, `backend: "processes"` will name that target.';
    this.#pending?.settle({ type: "error", error: addonError() ?? { code: "INTERNAL", message, hint } });
  }
}
