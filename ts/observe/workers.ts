// Observes Workers, each of which loads an observer of its own before its code.
import threads, { type Worker, type WorkerOptions } from "node:worker_threads";
import { native } from "../native/addon.ts";
import { distFile } from "../native/dist.ts";
import { Observation } from "./observation.ts";
import { readers, unobserved } from "./owner.ts";
import { addService, watchChannel } from "./services.ts";
import { textsIn } from "./texts.ts";
import { notice } from "./unrepeatable.ts";

const KEY = "rmake.observer";
const PRELOAD = `--require=${distFile("worker-observer.cjs")}`;

export function observeWorkers(): void {
  threads.Worker = new Proxy(threads.Worker, {
    construct(Base, [file, options]: [unknown, WorkerOptions?], derived): Worker {
      const start = (given?: WorkerOptions): Worker => Reflect.construct(Base, [file, given], derived) as Worker;
      notice("starts a Worker");
      const [starter, ...others] = readers();
      if (!starter) return start(options);
      const source = new native.AccessSource(starter.log);
      for (const user of [starter, ...others]) user.use(source, textsIn([options?.workerData]));
      threads.setEnvironmentData(KEY, source.share(starter.log));
      const flags = options?.execArgv ?? inheritedFlags();
      // Node tells the new thread its script through a port, which is no message to any other that is running.
      const worker = unobserved(() => start({ ...options, execArgv: [PRELOAD, ...flags] }));
      addService(source, starter, worker);
      watchChannel(worker, "postMessage", source);
      return worker;
    },
  });
}

/** A Worker refuses the flags of V8 and of the whole process, which it has anyway, once they are spelled out. */
function inheritedFlags(): string[] {
  const kept =
    /^(-r|-C|--(no-)?(require|import|conditions|loader|experimental-|warnings|enable-source-maps|preserve-symlinks))/;
  let isKept = false;
  return process.execArgv.filter((flag) => (isKept = flag.startsWith("-") ? kept.test(flag) : isKept));
}

/** In a Worker: the observation of all that it does. */
export function observationOfThisWorker(): Observation | undefined {
  process.execArgv = process.execArgv.filter((flag) => flag !== PRELOAD);
  const number = threads.getEnvironmentData(KEY);
  const log = typeof number === "number" ? native.FileLog.ofWorker(number) : null;
  return log ? new Observation(log) : undefined;
}
