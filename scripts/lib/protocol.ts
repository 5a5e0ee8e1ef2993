import { join } from "node:path";
import { output } from "./shell.ts";

export const PROTOCOL = "ts/protocol/generated.ts";

/** The types that cross the binding, from the engine's `protocol` program, spelled as the rest of the source is. */
export async function renderProtocol(products: string): Promise<string> {
  const { format, resolveConfig } = await import("prettier");
  const types = output(join(products, "protocol"), [])
    .replaceAll(/\/\*\*\n \* (.*)\n \*\//g, "/** $1 */")
    .replaceAll(/Array<(\w+|\{[^{}<>]*\})>/g, "$1[]")
    .replaceAll(/Array<(\w+\[\]|\{[^{}<>]*\})>/g, "$1[]");
  const header = "// Generated from crates/engine/src/protocol.rs by `npm run build`. Do not edit.\n\n";
  return format(header + types, { ...(await resolveConfig(PROTOCOL)), filepath: PROTOCOL });
}
