import { registry } from "./registry.ts";
import { shown } from "./rules.ts";

/** An environment variable that is never tracked, stored or printed. Throws, naming it, if it is unset and there is no fallback. */
export function secret(name: string, fallback?: string): string {
  if (typeof name !== "string" || !/^[^=\0\]]+$/.test(name)) {
    throw new TypeError(`secret() takes the name of an environment variable, not ${shown(name)}.`);
  }
  if (fallback !== undefined && typeof fallback !== "string") {
    throw new TypeError(`The fallback of the secret ${name} must be a string, not ${shown(fallback)}.`);
  }
  const value = registry().secrets.read(name, fallback);
  if (value !== undefined) return value;
  throw new Error(`The secret ${name} is not set.\nSet that environment variable, or give secret() a fallback.`);
}
