// The process behind a `Project`. It has its own working directory, so the caller's is left alone.
import { deserialize } from "node:v8";
import { killGroup } from "../native/kill.ts";
import type { Call, Reply, Request } from "./child-protocol.ts";
import { errorData, RmakeError } from "../protocol/errors.ts";
import type { Progress, RunEvent } from "../protocol/events.ts";
import type { Transferred } from "../protocol/results.ts";
import { exitNow, openLocal } from "./local.ts";
import type { LocalProject, MakeOptions } from "./types.ts";

/** How long a run whose caller has died may take to cancel its jobs and close the store. */
const GRACE_MS = 3000;

let project: LocalProject | undefined;
let running: { abort: AbortController; ended: Promise<void> } | undefined;
let events: RunEvent[] = [];

function send(reply: Reply): void {
  // A failure means that the caller is gone, which `disconnect` deals with.
  process.send?.(reply, () => {});
}

function queueEvent(event: RunEvent): void {
  if (events.push(event) === 1) queueMicrotask(sendEvents);
}

function sendEvents(): void {
  if (events.length > 0) send({ type: "events", events });
  events = [];
}

function adoptEnvironment(env: NodeJS.ProcessEnv): void {
  for (const name of Object.keys(process.env)) if (!Object.hasOwn(env, name)) delete process.env[name];
  Object.assign(process.env, env);
}

function invoke(call: Call, signal: AbortSignal): Promise<unknown> {
  adoptEnvironment(call.env);
  project ??= openLocal(call.planFile, call.options);
  // The folder may have been replaced since the last call.
  process.chdir(project.root);
  const args = deserialize(Buffer.from(call.args, "base64")) as unknown[];
  const onProgress = call.progress
    ? (progress: Progress | Transferred) => send({ type: "progress", progress: progress as Progress })
    : undefined;
  if (call.method === "push" || call.method === "pull") {
    return project[call.method](args[0] as string[], { ...(args[1] as object), signal, onProgress });
  }
  if (call.method !== "make") return (project[call.method] as (...args: unknown[]) => Promise<unknown>)(...args);
  return project.make({
    ...(args[0] as MakeOptions),
    signal,
    onEvent: call.events ? queueEvent : undefined,
    onProgress,
  });
}

async function answer(call: Call, signal: AbortSignal): Promise<void> {
  let reply: Reply;
  try {
    reply = { type: "done", result: await invoke(call, signal) };
  } catch (error) {
    const { built = [], recovered = [], skipped = [], failed = [] } = error instanceof RmakeError ? error : {};
    reply = { type: "error", error: errorData(error), lists: { built, recovered, skipped, failed } };
  }
  sendEvents();
  send(reply);
}

function receive(request: Request): void {
  if (request.type === "abort") return running?.abort.abort();
  const abort = new AbortController();
  running = { abort, ended: answer(request, abort.signal).finally(() => (running = undefined)) };
}

async function leave(): Promise<void> {
  const abandoned = running;
  // This process leads its own group, which holds whatever its commands started.
  setTimeout(killGroup, GRACE_MS, process.pid);
  abandoned?.abort.abort();
  await abandoned?.ended;
  await project?.close().catch(() => {});
  if (abandoned) killGroup(process.pid);
  exitNow(0);
}

/** Answers the parent's calls until it disconnects or dies. */
export function serve(): void {
  process.on("message", receive);
  process.on("disconnect", () => void leave());
  // Once the caller is gone, no one reads the pipe.
  process.stderr.on("error", () => {});
}
