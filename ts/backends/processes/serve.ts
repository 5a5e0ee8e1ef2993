import { createRunner } from "../../worker/runner.ts";
import type { RunnerOptions } from "../../protocol/backend.ts";
import { atMost } from "../waiting.ts";
import { killGroup } from "../../native/kill.ts";
import type { ToChild, FromChild, Setup } from "./protocol.ts";

const CLOSE_MS = 500;

/**
 * The life of a child process. Commands run on the runner's thread, so this one always notices that the channel has
 * closed, which the system does even for a parent that was killed.
 */
export function serveParent({ hearsLate, ...options }: Setup): void {
  const onLate: RunnerOptions["onLate"] = (id, error) => report({ type: "late", id, error });
  const runner = createRunner({ ...options, onLate: hearsLate ? onLate : undefined });
  const running = new Map<string, AbortController>();
  const end = (): void => {
    for (const controller of running.values()) controller.abort();
    void atMost(CLOSE_MS, runner.close()).then(() => killGroup(process.pid));
  };
  process.on("message", async (message: ToChild) => {
    if (message.type === "abort") return running.get(message.id)?.abort();
    const [{ id }, controller] = [message.job, new AbortController()];
    running.set(id, controller);
    const result = await runner.run(message.job, {
      signal: controller.signal,
      update: (news) => report({ type: "news", id, news }),
    });
    running.delete(id);
    report({ type: "result", id, result });
  });
  process.on("disconnect", end);
  // Writing to a dead parent must not end this process before it has ended its group.
  for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});
  if (!process.connected) end();
}

function report(message: FromChild): void {
  process.send?.(message, undefined, undefined, () => {});
}
