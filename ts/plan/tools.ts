// What a command calls to reach another tool. Each is a bundle of its own, loaded at the first call.
import { lazy } from "../native/dist.ts";

/** Calls a function of a Python file, and returns its result. */
export function python<T = unknown>(file: string, name: string, ...args: unknown[]): Promise<T>;
// An exported script has no attempt to take a seed from, and gives one as `this`.
export function python<T>(
  this: { seed?: unknown } | undefined,
  file: string,
  name: string,
  ...args: unknown[]
): Promise<T> {
  type Bundle = { callPython(file: string, name: string, args: unknown[], seed: unknown): Promise<T> };
  return lazy<Bundle>("python").callPython(file, name, args, this?.seed);
}

/** Runs `draw` with a `document`, and returns the element that it makes as the text of an SVG file. */
export function svg(draw: () => unknown): Promise<string> {
  return lazy<{ drawSvg: typeof svg }>("svg").drawSvg(draw);
}
