// A launched worker needs the URL's credentials. The store must not hold them, and Grid Engine shows a job's
// environment to other users. So each gets one half of a one-time pad, and neither half tells anything.
import { randomBytes } from "node:crypto";

/** The variable that carries the pad to a launched worker. */
export const PAD_VARIABLE = "RMAKE_PAD";

/** Splits a secret into two hexadecimal halves. */
export function seal(secret: string): { sealed: string; pad: string } {
  const bytes = Buffer.from(secret);
  const pad = randomBytes(bytes.length);
  return { sealed: xor(bytes, pad).toString("hex"), pad: pad.toString("hex") };
}

/** The secret, from its halves. */
export function unseal(sealed: string, pad: string): string {
  return xor(Buffer.from(sealed, "hex"), Buffer.from(pad, "hex")).toString();
}

function xor(bytes: Buffer, pad: Buffer): Buffer {
  return Buffer.from(bytes.map((byte, index) => byte ^ pad[index]));
}
