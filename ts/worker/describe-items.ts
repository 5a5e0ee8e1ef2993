// The items of members as short texts, for the graph.
import { inspect } from "node:util";
import { native } from "../native/addon.ts";
import type { EncodedItem } from "../protocol/generated.ts";
import { bytes } from "../protocol/units.ts";
import type { LoadedPlan } from "../trace/load.ts";
import { axesOf } from "../trace/shapes.ts";
import { decode } from "../values/index.ts";

const LONGEST = 240;
// A string is cut only once secrets are masked, since half of one would not be found.
const BRIEFLY = { depth: 2, maxArrayLength: 12, maxStringLength: null, breakLength: Infinity, compact: true };

export function describeItems({ registry, classes }: LoadedPlan, items: EncodedItem[]): string[] {
  return items.map((item) => {
    if ("size" in item) return `(a value of ${bytes(item.size)})`;
    try {
      const value =
        "hex" in item
          ? decode(Buffer.from(item.hex, "hex"), classes)
          : (axesOf(registry.declarations[item.family])[item.axis] as unknown[])[item.index];
      const text = native.maskSecrets(inspect(value, BRIEFLY));
      return text.length > LONGEST ? `${text.slice(0, LONGEST).toWellFormed()}…` : text;
    } catch {
      // Its class or its codec may have left the plan since it was stored.
      return "(a value that can no longer be read)";
    }
  });
}
