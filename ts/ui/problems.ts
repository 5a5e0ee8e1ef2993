import type { ErrorData, Problem } from "../protocol/errors.ts";
import type { Failure } from "../protocol/events.ts";
import { excerpt, type Surface } from "./excerpt.ts";
import { safeLines, safeOutput } from "./text.ts";
import type { Paint } from "./theme.ts";
import { count } from "../protocol/units.ts";

// A cycle can have thousands of edges.
const MOST_PLACES = 12;

function headed(heading: string, text: string): string[] {
  const [first, ...rest] = safeLines(text.trimEnd());
  return [`${heading} ${first}`, ...rest.map((line) => `  ${line}`)];
}

function excerpts(surface: Surface, places: Problem["places"], mark: Paint): string[] {
  const lines = places.slice(0, MOST_PLACES).flatMap((place) => excerpt(surface, place, mark));
  const more = places.length - MOST_PLACES;
  return more > 0 ? [...lines, surface.theme.dim(`  and ${count(more)} more`)] : lines;
}

/** Parts a stack into its message and everything from the first frame on. */
function splitStack(stack: string): { head: string; frames: string } {
  const start = stack.search(/^\s+at /m);
  return start < 0 ? { head: stack, frames: "" } : { head: stack.slice(0, start), frames: stack.slice(start) };
}

function frameLines({ theme }: Surface, frames: string): string[] {
  return frames === "" ? [] : safeLines(frames.trimEnd()).map(theme.dim);
}

/** A problem in a plan: the message, the source at each place, and the remedy. */
export function problemLines(
  surface: Surface,
  problem: Omit<Problem, "kind" | "severity"> & { severity: Problem["severity"] | "note" },
  trace: string = "",
): string[] {
  const { theme } = surface;
  const paint = { error: theme.red, warning: theme.yellow, note: theme.cyan }[problem.severity];
  return [
    ...headed(theme.bold(paint(`${problem.severity}:`)), problem.message),
    ...excerpts(surface, problem.places, paint),
    ...frameLines(surface, splitStack(trace).frames),
    ...(problem.hint ? headed(theme.bold("hint:"), problem.hint) : []),
  ];
}

/** An error that ended a command. */
export function errorLines(surface: Surface, { message, hint, places = [], trace }: ErrorData): string[] {
  return problemLines(surface, { severity: "error", message, hint, places }, trace);
}

/** The first line of a failure's message. */
export function failureGist(failure: Failure): string {
  return safeLines(failure.message)[0];
}

/** A command's failure after `heading`: the message, the source line and the stack. */
export function failureLines(surface: Surface, heading: string, failure: Failure): string[] {
  const { head, frames } = splitStack(failure.stack ?? "");
  // The stack's own first line also names the error's class.
  const message = head !== "" && head.includes(failure.message) ? head : failure.message;
  return [
    ...headed(heading, message),
    ...(failure.place ? excerpt(surface, failure.place, surface.theme.red) : []),
    ...frameLines(surface, frames),
  ];
}

/** The last `most` lines of what a command printed. */
export function outputLines({ theme }: Surface, output: string, most: number = Infinity): string[] {
  if (output.trim() === "") return [];
  const lines = output.trimEnd().split("\n").slice(-most);
  return lines.map((line) => theme.dim("  | ") + safeOutput(line));
}
