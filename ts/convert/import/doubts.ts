// Finds what is in the plan, but may do otherwise there than in the script.
import { textAt } from "../../outline/parse.ts";
import type { Units } from "./units.ts";

const DOUBTFUL: [pattern: RegExp, reason: string][] = [
  [/^process\.argv/, "a plan does not get the script's arguments; use param()"],
  [/^process\.exit\((?![1-9])/, "process.exit() fails the target; return in its place"],
  [/^process\.chdir/, "a command cannot change the working directory"],
  [/^process\.stdin/, "a command has no standard input; read a file"],
  [/^Deno\b/, "Node does not have this part of Deno"],
  [/^(document|window)\b/, "only a report, and svg(), has a document"],
];
const MOVED = "the plan is in another folder than the script, so this path differs";

/** The doubts, each with its position. `isMoved` says that the plan is written to another folder. */
export function findDoubts(units: Units, isMoved: boolean): { start: number; reason: string }[] {
  const { script } = units;
  const open = units.all.filter(({ role, restored }) => role !== "unplaced" && restored === undefined);
  return open.flatMap(({ statement, uses }) => {
    const doubts = uses
      .filter(({ name }) => !units.ownerOf(name) || name === "process")
      .flatMap(({ start }) =>
        DOUBTFUL.filter(([pattern]) => pattern.test(script.text.slice(start))).map(([, reason]) => ({ start, reason })),
      );
    const here = isMoved ? textAt(script, statement).search(/\b__(dir|file)name\b|\bimport\.meta\b/) : -1;
    return here < 0 ? doubts : [...doubts, { start: statement.start + here, reason: MOVED }];
  });
}
