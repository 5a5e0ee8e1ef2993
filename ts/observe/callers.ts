// Whose code is making a call.
import { dirname } from "node:path";
import { distFile } from "../native/dist.ts";
import type { AnyFunction } from "./wrap.ts";

const OWN = dirname(distFile("any"));

/** The innermost `count` frames above `callee`. */
export function framesAbove(callee: AnyFunction, count: number): NodeJS.CallSite[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const trace: { stack?: NodeJS.CallSite[] } = {};
  Error.prepareStackTrace = (_, frames) => frames;
  Error.stackTraceLimit = count;
  try {
    Error.captureStackTrace(trace, callee);
    return trace.stack ?? [];
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  }
}

/** `undefined` for the language's, Node's and rmake's own code. */
export function authorOf(frame: NodeJS.CallSite): "project" | "package" | undefined {
  const file = frame.getFileName();
  if (!file || file.startsWith("node:") || dirname(file) === OWN) return undefined;
  return /[\\/]node_modules[\\/]/.test(file) ? "package" : "project";
}

/** The first author within `count` frames above `callee`. */
export function callerOf(callee: AnyFunction, count: number): ReturnType<typeof authorOf> {
  return framesAbove(callee, count).map(authorOf).find(Boolean);
}
