// A child process or a Worker may outlive the command that started it, and serve others. Who talks to it uses it.
import { MessagePort, parentPort } from "node:worker_threads";
import type { Socket } from "node:net";
import type { AccessSource } from "../native/binding.d.ts";
import type { Observation } from "./observation.ts";
import { readers, unobserved } from "./owner.ts";
import { textsIn } from "./texts.ts";
import { before, wrap } from "./wrap.ts";

/** Each running child process or Worker, and the observation that started it. */
const running = new Map<AccessSource, Observation>();
let isListening = false;
const NODES_MESSAGES = new Set<unknown>([
  "stdioPayload",
  "stdioWantsMoreData",
  "registerMainThreadPort",
  "unregisterMainThreadPort",
]);

function use(source: AccessSource, [message]: unknown[]): void {
  for (const reader of readers()) {
    const isText = Buffer.isBuffer(message) && message.length < 1 << 16;
    reader.use(source, textsIn([isText ? message.toString() : message]));
  }
}

/** Makes whoever calls the method `name` of `channel` a user of `source`. */
export function watchChannel(channel: object, name: string, source: AccessSource): void {
  wrap(
    channel,
    name,
    (send) =>
      function (...args) {
        use(source, args);
        return unobserved(() => send.apply(this, args));
      },
  );
}

/** Counts `source` as running until `emitter` says "exit". */
export function addService(source: AccessSource, starter: Observation, emitter: NodeJS.EventEmitter): void {
  running.set(source, starter);
  emitter.once("exit", () => running.delete(source));
  if (isListening) return;
  isListening = true;
  // A port or a local socket does not tell who is at its other end, so it may be any that was left running.
  const useAny = (args: unknown[]): void => running.forEach((by, each) => by.isOver && use(each, args));
  const { prototype } = process.getBuiltinModule("node:net").Socket;
  before(prototype, "write", (socket, args) => running.size > 0 && isLocal(socket) && useAny(args));
  before(
    MessagePort.prototype,
    "postMessage",
    (port, args) => port !== parentPort && !isNodesOwn(args[0]) && useAny(args),
  );
}

/** Node uses ports to carry a thread's output, and to say that a thread has started or ended. */
function isNodesOwn(message: unknown): boolean {
  const { type, stream } = (message ?? {}) as { type?: unknown; stream?: unknown };
  return NODES_MESSAGES.has(type) && stream !== "stdin";
}

function isLocal(socket: Socket): boolean {
  if ("encrypted" in socket || "_isStdio" in socket) return false;
  return /^(127\.|::1$|::ffff:127\.|$)/.test(socket.remoteAddress ?? "");
}
