// Adds to the engine's graph what only JavaScript can give: the items of members, and the text of reports.
import { resolve } from "node:path";
import { fromCore } from "../native/json.ts";
import { readText } from "../outline/text.ts";
import type { EncodedItem } from "../protocol/generated.ts";
import type { Graph } from "../protocol/results.ts";
import type { Thread } from "../worker/thread.ts";

/** `json` is the engine's answer, in which a member's `items` are positions in a list of their own. */
export async function completeGraph(json: string, thread: Thread, root: string): Promise<Graph> {
  const { nodes, edges, encodedItems } = JSON.parse(json) as Graph & { encodedItems: EncodedItem[] };
  const texts = await describe(encodedItems, thread);
  for (const node of nodes) {
    const { items, error, report } = node;
    if (items)
      node.items = texts && Object.fromEntries(Object.entries(items).map(([axis, at]) => [axis, texts[Number(at)]]));
    if (error) node.error = fromCore(JSON.stringify(error));
    if (report) node.code = sourceOf(root, report);
  }
  return { nodes, edges };
}

/** Gives nothing if the thread has ended, as it does when a trigger crashes it. */
function describe(items: EncodedItem[], thread: Thread): Promise<string[] | undefined> | undefined {
  if (items.length === 0 || thread.hasEnded) return undefined;
  return new Promise((done) => {
    thread.onMessage = (message) => message.type === "described" && done(message.texts);
    thread.onEnd = () => done(undefined);
    thread.tell({ type: "describe", items });
  });
}

function sourceOf(root: string, name: string): string | undefined {
  try {
    return readText(resolve(root, name), name);
  } catch {
    // The report's own error says why.
    return undefined;
  }
}
