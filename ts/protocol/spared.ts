import type { Failure } from "./events.ts";

/**
 * How an attempt ends when its thread or process is lost for another's fault. The engine runs it again without using a
 * retry, and by itself if the culprit is not known.
 */
export function spared(isCulpritKnown: boolean): Failure {
  return { kind: isCulpritKnown ? "displaced" : "suspect", message: "Its worker was lost, and it runs again." };
}
