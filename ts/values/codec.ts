import { lazy } from "../native/dist.ts";
import { Decoder } from "./decoder.ts";
import { Encoder, writePrimitive } from "./encoder.ts";
import { explain } from "./error.ts";
import { findOverlaps } from "./overlap.ts";
import { Reader } from "./reader.ts";
import { Refusal } from "./refusal.ts";
import type { ByteSource, ValueContext } from "./types.ts";
import { Writer } from "./writer.ts";

/** For the error "Cannot <action>: …. <remedy>". */
export interface Wording {
  action: string;
  remedy: string;
}

const STORING: Wording = {
  action: "store the value",
  remedy: "Return data without it, or give the target a `format` that can encode it.",
};

let writer: Writer | undefined;

/**
 * A value as chunks of bytes. Equal values give equal bytes, and strings appear in them as UTF-8, each within one
 * chunk. The chunks point into the value's own large arrays, and into a buffer that the next call overwrites.
 * Throws a `ValueError` for anything that would not read back.
 */
export function encode(value: unknown, context: ValueContext, wording: Wording = STORING): Uint8Array[] {
  const out = (writer ??= new Writer());
  out.leaveOutStore(context);
  try {
    if (Object(value) === value) writeObject(out, value as object, context);
    else writePrimitive(out, value);
    return out.take();
  } catch (error) {
    out.take();
    if (!(error instanceof Refusal)) throw error;
    const { what, key, advice } = lazy<typeof import("./advice.ts")>("value-advice").advise(error);
    throw explain({ culprit: error.culprit, what, key }, value, wording.action, wording.remedy + advice);
  }
}

/** The value that `encode` made these bytes of. It shares no memory with them. A source is read to its end. */
export function decode(source: ByteSource | Uint8Array, context: ValueContext): unknown {
  const input = new Reader(source);
  try {
    return new Decoder(input, context).read();
  } catch (error) {
    // If the source finds damage, that is the real cause.
    input.drain();
    throw error;
  }
}

function writeObject(out: Writer, value: object, context: ValueContext): void {
  const encoder = new Encoder(out, context);
  encoder.write(value);
  if (encoder.binaries.length < 2) return;
  // Which views overlap is known only once all have been met. Few values have any, so those are written twice.
  const regions = findOverlaps(encoder.binaries);
  if (regions.size === 0) return;
  out.take();
  new Encoder(out, context, regions).write(value);
}
