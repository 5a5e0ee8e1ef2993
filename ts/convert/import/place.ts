import { type Mention, within } from "../../outline/outline.ts";
import { type Script, textAt } from "../../outline/parse.ts";
import { type FileCall, type Unit, isHandle, ownersOf, reach } from "./units.ts";

/** Decides what becomes of each statement. What would give another value in a plan than in the script is unplaced. */
export function placeUnits(script: Script, units: Unit[], files: FileCall[]): void {
  const placer = new Placer(script, units, files);
  const open = units.filter(({ restored }) => restored === undefined);
  for (const unit of open) placer.classify(unit);
  for (const unit of open) placer.checkChanges(unit);
  placer.dropDependents();
}

function unplace(unit: Unit, reason: string): void {
  if (unit.fate !== "unplaced" && unit.restored === undefined) Object.assign(unit, { fate: "unplaced", reason });
}

class Placer {
  readonly units: Unit[];
  readonly #script: Script;
  readonly #files: FileCall[];
  readonly #owners: Map<string, Unit>;

  constructor(script: Script, units: Unit[], files: FileCall[]) {
    this.units = units;
    this.#script = script;
    this.#files = files;
    this.#owners = ownersOf(units);
  }

  classify(unit: Unit): void {
    const { kind, exports } = unit.statement;
    if (kind === "variable") this.#classifyVariable(unit);
    else if (kind === "class" && exports[0]?.name !== "default") this.#keepAsCode(unit);
    else if (kind === "other") unplace(unit, "a loop or a branch is not a `const` step");
    else if (exports.some(({ name }) => name === "default")) unplace(unit, "a plan's default export is its config");
    else if (kind === "expression" && this.#isWrite(unit)) unit.fate = "write";
    else if (kind === "expression") unplace(unit, "its result is not assigned to a `const`");
  }

  /** A target's value never changes, so whatever reads a variable after a change in place cannot be a target. */
  checkChanges(unit: Unit): void {
    for (const name of unit.fate === "kept" ? [] : this.#changedBy(unit)) {
      const owner = this.#owners.get(name);
      if (!owner || (owner.statement.start >= unit.statement.start && owner.fate !== "kept")) continue;
      if (owner.fate === "kept" && unit.fate !== "unplaced") continue;
      const line = this.#script.text.slice(0, unit.statement.start).split("\n").length;
      const later = this.units.slice(this.units.indexOf(unit) + 1).filter((other) => other.fate !== "kept");
      for (const reader of later.filter((other) => reach(other, this.#owners).some((use) => use.name === name))) {
        unplace(reader, `it reads \`${name}\` after line ${line} may have changed it in place`);
      }
    }
  }

  dropDependents(): void {
    const isLost = ({ name, role }: Mention): boolean => role !== "type" && this.#owners.get(name)?.fate === "unplaced";
    const next = (): Unit | undefined =>
      this.units.find((unit) => unit.fate !== "unplaced" && unit.restored === undefined && unit.uses.some(isLost));
    for (let unit = next(); unit; unit = next()) {
      unplace(unit, `it needs \`${unit.uses.find(isLost)!.name}\`, which could not be placed`);
    }
  }

  // A statement that runs only for its effect can reach an object under any name: `for (const row of rows) row.n++`.
  #changedBy(unit: Unit): Set<string> {
    const reached = reach(unit, this.#owners);
    const owners = reached.flatMap(({ name }) => this.#owners.get(name) ?? []);
    const code = [unit, ...owners.filter(({ fate }) => fate === "kept")];
    const changesAny =
      unit.fate === "unplaced" && code.some(({ statement }) => within(statement, this.#script.changes).length > 0);
    const named = reached.filter(
      ({ name, role }) => role === "change" || (changesAny && this.#owners.get(name)?.fate === "step"),
    );
    const aliased = reached.flatMap((mention) => within(mention, this.#script.alterations));
    return new Set([...named.map(({ name }) => name), ...aliased.flatMap(({ names }) => names)]);
  }

  #classifyVariable(unit: Unit): void {
    const { declarators } = unit.statement;
    const used = (role: Mention["role"]): string | undefined =>
      this.#script.mentions.find((mention) => mention.role === role && unit.declares.includes(mention.name))?.name;
    const assigned = used("write");
    if (assigned) return unplace(unit, `\`${assigned}\` is assigned more than once, and a target has one value`);
    if (declarators.every(({ init, shape }) => !init || shape === "literal")) return;
    const isCode = used("call") || declarators.some((it) => it.shape === "function" || isHandle(this.#script, it));
    if (isCode) this.#keepAsCode(unit);
    else unit.fate = "step";
  }

  /** Code stays at the top level, where no target has a value yet. */
  #keepAsCode(unit: Unit): void {
    const early = reach(unit, this.#owners, true).find(({ name }) => this.#owners.get(name)?.fate === "step");
    if (early) unplace(unit, `it is made from the step \`${early.name}\`, but is code, which cannot be stored`);
  }

  #isWrite({ statement }: Unit): boolean {
    return this.#files.some(
      ({ call, paths }) =>
        paths.some(({ marker }) => marker === "fileOut") &&
        within(statement, [call]).length > 0 &&
        textAt(this.#script, statement.body).replace(/^await\s+/, "") === textAt(this.#script, call),
    );
  }
}
