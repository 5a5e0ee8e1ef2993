// A launched worker needs the URL's credentials. The store must not hold them, and Grid Engine shows a job's
// environment to other users. So each gets one half of a one-time pad, and neither half tells anything.
import { randomBytes } from "node:crypto";

/** The variable that carries the pad to a launched worker. */
export const PAD_VARIABLE = "RMAKE_PAD";

/** Splits a secret into two hexadecimal halves. */
export function encrypt(secret: string): { encrypted: string; pad: string } {
  const bytes = Buffer.from(secret);
  const pad = randomBytes(bytes.length);
  return { encrypted: xor(bytes, pad).toString("hex"), pad: pad.toString("hex") };
}

/** The secret, from its halves. */
export function decrypt(encrypted: string, pad: string): string {
  return xor(Buffer.from(encrypted, "hex"), Buffer.from(pad, "hex")).toString();
}

function xor(bytes: Buffer, pad: Buffer): Buffer {
  return Buffer.from(bytes.map((byte, index) => byte ^ pad[index]));
}
