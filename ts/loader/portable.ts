import { sep } from "node:path";
import { pathToFileURL } from "node:url";
import { native } from "../native/addon.ts";
import { registry } from "../plan/registry.ts";

/** Stands for the project root. */
const ROOT = "\u0001";

const escapePattern = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");

/** The hash of a well-formed text. */
export const hashText = (text: string): string => native.hashBytes(Buffer.from(text));

/** The hash of the bytes of a buffer or a view. */
export function hashBuffer(object: ArrayBufferView | ArrayBufferLike): string {
  if (object.byteLength === 0) return "";
  const isView = ArrayBuffer.isView(object);
  return native.hashBytes(
    isView ? new Uint8Array(object.buffer, object.byteOffset, object.byteLength) : new Uint8Array(object),
  );
}

/** A function that makes a text the same wherever the project lies and whatever its secrets are. Every text that is hashed passes through it. */
export function portableUnder(root: string): (text: string) => string {
  const spellings = [root, root.replaceAll(sep, "/"), pathToFileURL(root).pathname].map(escapePattern);
  // `/data/run` is not the root in `/data/run2` or in `/old/data/run`.
  const pattern = new RegExp(`(?<![\\w.-])(?:${[...new Set(spellings)].join("|")})(?![\\w.-])`, "g");
  const { secrets } = registry();
  return (text) => secrets.hide(text.length < root.length ? text : text.replace(pattern, ROOT));
}
