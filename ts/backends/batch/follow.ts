import { StringDecoder } from "node:string_decoder";
import type { JobControl, JobResult } from "../../protocol/backend.ts";
import { pause } from "../waiting.ts";
import type { JobFolder } from "./folder.ts";
import type { Monitor } from "./monitor.ts";
import type { Listed } from "./schedulers.ts";

const FIRST_LOOK_MS = 100;
const LAST_LOOK_MS = 2000;
/** A job that the scheduler stopped leaves no result, so only the last lines of its log are awaited. */
const LOG_LATENCY_MS = 1000;
const LONG_WAIT_MS = 60_000;

/** A job that the scheduler has accepted. */
export interface Submitted {
  id: string;
  folder: JobFolder;
}

/** A job's result, or else how the scheduler last listed it. */
export type Ending = { result: JobResult } | { listed: Listed | undefined } | { aborted: true };

/** What following a job needs. */
export interface Surroundings {
  monitor: Monitor;
  /** How long a file may take to appear, in milliseconds. */
  latency: number;
  onLongWait(state: string): void;
}

/** Waits for a job to end. Only a complete result counts as success: schedulers report 0 for cancelled jobs too. */
export async function follow({ id, folder }: Submitted, control: JobControl, around: Surroundings): Promise<Ending> {
  const began = performance.now();
  const watching = new AbortController();
  const relay = newsRelay(folder, control);
  let over: { since: number; listed: Listed | undefined } | undefined;
  const hear = (listed: Listed | undefined): void => {
    const live = listed?.phase === "waiting" || listed?.phase === "active";
    over = live ? undefined : { since: over?.since ?? performance.now(), listed: listed ?? over?.listed };
    if (listed?.phase === "waiting" && performance.now() - began > LONG_WAIT_MS) around.onLongWait(listed.state);
  };
  around.monitor.watch(id, hear, watching.signal);
  try {
    for (let ms = FIRST_LOOK_MS; ; ms = Math.min(ms * 1.1, LAST_LOOK_MS)) {
      const patience = over?.listed?.phase === "stopped" ? Math.min(LOG_LATENCY_MS, around.latency) : around.latency;
      const expired = over && performance.now() - over.since >= patience ? over : undefined;
      const files = await folder.files();
      const result = files.includes("result.json") ? await folder.read("result") : undefined;
      if (files.includes("news.json")) await relay();
      if (result) return { result };
      if (control.signal.aborted) return { aborted: true };
      if (expired) return { listed: expired.listed };
      await pause(ms, control.signal);
    }
  } finally {
    watching.abort();
  }
}

/** A function that passes on the job's host and progress, and what is new in its log. */
function newsRelay(folder: JobFolder, control: JobControl): () => Promise<void> {
  const decoder = new StringDecoder();
  let seen = 0;
  return async () => {
    const { bytes, size } = await folder.readLog(seen);
    seen = size;
    control.update({ ...(await folder.read("news")), output: decoder.write(bytes) || undefined });
  };
}
