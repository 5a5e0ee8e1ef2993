// Finds what was placed, but may have another value in a plan than in the script.
import type { Place } from "../../protocol/errors.ts";
import { type Declarator, within } from "../../outline/outline.ts";
import { type Script, textAt } from "../../outline/parse.ts";
import { placeAt } from "../../outline/text.ts";
import { type Unit, ownersOf, reach } from "./units.ts";

/** Code that is in the plan, and that the user should check. */
export interface Doubt {
  place: Place;
  reason: string;
}

const STATELESS = /^(require\(|await import\(|createRequire\(|Symbol\b|new Intl\.)/;

/** The doubts about a script whose statements have their fates, in the order of its lines. */
export function findDoubts(script: Script, units: Unit[]): Doubt[] {
  const owners = ownersOf(units);
  const open = units.filter(({ fate, restored }) => fate !== "unplaced" && restored === undefined);
  const used = open.filter(({ fate }) => fate !== "kept").map((step) => reach(step, owners));
  const isShared = (name: string | null): boolean =>
    used.filter((uses) => uses.some((use) => use.name === name)).length > 1;
  const doubt = (start: number, reason: string): Doubt => ({ place: placeAt(script.name, script.text, start), reason });

  return open.flatMap((unit) => [
    ...unit.statement.declarators
      .filter((declarator) => mayKeepState(script, unit, declarator, owners) && isShared(declarator.name))
      .map(({ start, name }) =>
        doubt(start, `several steps use \`${name}\`, and any state that it keeps does not pass from one to the next`),
      ),
    ...within(unit.statement, script.comparisons)
      .filter(({ names }) => names.every((name) => owners.get(name)?.fate === "step"))
      .map(({ start, names: [one, other] }) =>
        doubt(start, `\`${one}\` and \`${other}\` become separate copies, so an object of one is never in the other`),
      ),
  ]);
}

/** Whether a variable holds code that a call made, or an instance whose methods change it. */
function mayKeepState(script: Script, unit: Unit, { init, shape }: Declarator, owners: Map<string, Unit>): boolean {
  const text = init ? textAt(script, init) : "";
  if (shape !== "other" || STATELESS.test(text)) return false;
  if (unit.fate === "kept") return text.includes("(");
  const made = owners.get(/^new\s+([\w$]+)/.exec(text)?.[1] ?? "")?.statement;
  return made !== undefined && within(made, script.changes).some((change) => !isSetUp(textAt(script, change)));
}

// A constructor's `this.size = size` is no change of state.
function isSetUp(change: string): boolean {
  return /^this\.[#\w$]+\s*=(?![^]*\bthis\b)/.test(change);
}
