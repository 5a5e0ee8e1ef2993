import { types } from "node:util";
import { ValueError } from "./error.ts";
import { decodeJson, encodeJson } from "./json.ts";
import { tables } from "./tables/lazy.ts";

/** What a target's `format` option takes. */
export type AnyFormat =
  | "json"
  | "arrow"
  | "parquet"
  | { encode(value: never): Uint8Array | Promise<Uint8Array>; decode(bytes: Uint8Array): unknown };

/** A value as chunks of bytes in a format. `root` is the project's folder, where packages are looked for. */
export async function encodeAs(format: AnyFormat, value: unknown, root?: string): Promise<Uint8Array[]> {
  if (format === "json") return [encodeJson(value)];
  if (format === "arrow") return tables().encodeArrow(value, root);
  if (format === "parquet") return tables().encodeParquet(value, root);
  const bytes: unknown = await checked(format).encode(value as never);
  if (types.isUint8Array(bytes)) return [bytes];
  const got = Object.prototype.toString.call(bytes).slice("[object ".length, -1);
  throw new ValueError(`The \`format\`'s encode() must return a Uint8Array or a Buffer, but it returned ${got}.`);
}

/** The value that `encodeAs` made these bytes of. It shares them only if the caller has no more use for them. */
export function decodeAs(format: AnyFormat, bytes: Uint8Array, root?: string, isSpare: boolean = false): unknown {
  if (format === "json") return decodeJson(bytes);
  if (format === "parquet") return tables().decodeParquet(bytes, root);
  // A decoder may return a view of its input. A whole buffer lets it make one of any type, at offset 0.
  const own = isSpare ? Buffer.from(bytes.buffer) : Buffer.allocUnsafeSlow(bytes.length);
  if (!isSpare) own.set(bytes);
  return format === "arrow" ? tables().decodeArrow(own, root) : checked(format).decode(own);
}

function checked<T extends Exclude<AnyFormat, string>>(format: T): T {
  if (typeof format?.encode === "function" && typeof format.decode === "function") return format;
  throw new ValueError(
    'A `format` must be "json", "arrow", or "parquet", or an object with encode() and decode() methods.',
  );
}
