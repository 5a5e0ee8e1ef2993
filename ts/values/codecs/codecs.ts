// Calls codecs, and says which one is at fault when one of the user's throws.
import type { KnownCodec, ValueContext } from "../types.ts";
import { builtInNamed } from "./built-in.ts";

const decodedByUser = new WeakSet<object>();

/** The first of the user's codecs that takes an object. */
export function userCodec(codecs: readonly KnownCodec[], object: object, except?: KnownCodec): KnownCodec | undefined {
  for (const known of codecs) {
    try {
      if (known !== except && known.codec.test(object)) return known;
    } catch (error) {
      throw blame(error, known, "test");
    }
  }
  return undefined;
}

/** The data of an object that `userCodec` chose this codec for. */
export function encodeWith(known: KnownCodec, object: object): unknown {
  try {
    const data = known.codec.encode(object);
    if (data === object) throw new Error("It must return other data than the value that it was given.");
    return data;
  } catch (error) {
    throw blame(error, known, "encode");
  }
}

/** The `decode` of the codec that a stored value names. */
export function decoderNamed(name: string, { codecs, root }: ValueContext): (data: unknown) => unknown {
  const known = codecs?.find(({ codec }) => codec.name === name);
  if (known) return (data) => decodeWith(known, data);
  const builtIn = builtInNamed(name, root);
  if (!builtIn) throw new Error(`it needs the codec "${name}", which the config no longer has`);
  return builtIn.decode;
}

/** Whether one of the user's codecs made this object. */
export function wasDecodedByUser(object: object): boolean {
  return decodedByUser.has(object);
}

function decodeWith(known: KnownCodec, data: unknown): unknown {
  try {
    const value = known.codec.decode(data);
    if (value instanceof Promise) throw new Error("It cannot be async, since it runs inside `.value`.");
    if (Object(value) !== value) throw new Error(`It must return the object, but returned ${String(value)}.`);
    decodedByUser.add(value as object);
    return value;
  } catch (error) {
    throw blame(error, known, "decode");
  }
}

function blame(error: unknown, { codec }: KnownCodec, method: string): Error {
  const blamed = error instanceof Error ? error : new Error(String(error));
  Reflect.set(blamed, "message", `The ${method}() of the codec "${codec.name}" failed: ${blamed.message}`);
  return blamed;
}
