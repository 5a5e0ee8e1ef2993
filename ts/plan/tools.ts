// What a command calls to reach another tool. Each is a bundle of its own, loaded at the first call.
import { lazy } from "../native/dist.ts";

/** Calls a function of a Python file, and returns its result. */
export function python<T = unknown>(file: string, name: string, ...args: unknown[]): Promise<T> {
  return lazy<{ callPython(file: string, name: string, args: unknown[]): Promise<T> }>("python").callPython(
    file,
    name,
    args,
  );
}

/** Runs `draw` with a `document`, and returns the element that it makes as the text of an SVG file. */
export function svg(draw: () => unknown): Promise<string> {
  return lazy<{ drawSvg: typeof svg }>("svg").drawSvg(draw);
}
