// Cuts a script into targets. Each statement is one, unless a reason ties it to another; then those two and all
// between them are one target, and so run in the script's order and share its variables.
import type { Call } from "../../outline/outline.ts";
import { textAt } from "../../outline/parse.ts";
import type { Effects } from "./effects.ts";
import { Storability } from "./storable.ts";
import type { Unit, Units } from "./units.ts";

/** Statements that make one target, in order. */
export interface Group {
  units: Unit[];
  /** Its variables that become targets. */
  results: string[];
  /** Why it has several statements. */
  reason?: string;
  /** The statements that only write a file with which nothing else in the script has to do, with their calls. */
  writes: Map<Unit, Call>;
}

/** A stretch of statements, by their indices. */
interface Tie {
  first: number;
  last: number;
  reason: string;
}

export function groupsOf(units: Units, effects: Effects): Group[] {
  return new Grouper(units, effects).groups();
}

class Grouper {
  readonly #units: Units;
  readonly #effects: Effects;
  readonly #storability: Storability;
  readonly #work: Unit[];
  /** The working statements that use each name, themselves or through functions, in order. */
  readonly #users = new Map<string, Unit[]>();
  /** For each variable, the first statement that may have made a part of its value. */
  readonly #sources = new Map<string, number>();
  readonly #ties: Tie[] = [];
  /** Statements that go into the group of another, wherever they stand. */
  readonly #moved = new Map<Unit, Unit>();
  readonly #writes = new Map<Unit, Call>();

  constructor(units: Units, effects: Effects) {
    this.#units = units;
    this.#effects = effects;
    this.#storability = new Storability(units, effects);
    this.#work = units.all.filter(({ role }) => role === "work");
    for (const unit of this.#work) {
      for (const name of new Set(units.reachedUses(unit).map((use) => use.name))) append(this.#users, name, unit);
    }
  }

  groups(): Group[] {
    for (const unit of this.#work) {
      this.#tieByValues(unit);
      this.#tieByOthersObjects(unit);
    }
    for (const unit of this.#work) {
      for (const name of unit.declares.filter((it) => !this.#storability.isStorable(it))) {
        this.#tie([unit, ...this.#usersOf([name])], `\`${name}\` may not be storable`);
      }
    }
    this.#tieByEffects();
    while (this.#moveCode());

    const tieOf = this.#mergedTies();
    const members = new Map<Tie | Unit, Unit[]>();
    for (const unit of this.#units.all.filter((it) => it.role === "work" || this.#moved.has(it))) {
      const home = this.#moved.get(unit) ?? unit;
      append(members, tieOf.get(home.index) ?? home, unit);
    }
    const usedBy = new Map<string, Unit[]>();
    for (const unit of this.#units.all) for (const { name } of unit.uses) append(usedBy, name, unit);
    return [...members].map(([key, units]) => this.#group(units, "first" in key ? key.reason : undefined, usedBy));
  }

  #group(units: Unit[], reason: string | undefined, usedBy: Map<string, Unit[]>): Group {
    const inside = new Set(units);
    const isOutside = (unit: Unit): boolean => !inside.has(unit);
    // Of a group's own variables, those that it ends with are results too.
    const isResult = (name: string): boolean =>
      this.#storability.isStorable(name) &&
      ((usedBy.get(name) ?? []).some(isOutside) || !usedBy.has(name) || units.length === 1);
    const results = units.filter(({ role }) => role === "work").flatMap(({ declares }) => declares.filter(isResult));
    return {
      units,
      results,
      writes: this.#writes,
      reason: units.length > 1 ? (reason ?? "they share a function") : undefined,
    };
  }

  #tie(units: Unit[], reason: string): void {
    const indices = units.map(({ index }) => index).sort((a, b) => a - b);
    if (indices.length > 1) this.#ties.push({ first: indices[0], last: indices.at(-1)!, reason });
  }

  #usersOf(names: string[]): Unit[] {
    return names.flatMap((name) => this.#users.get(name) ?? []);
  }

  /** The variables of the script that a statement uses. */
  #variables(unit: Unit): string[] {
    const names = new Set(this.#units.reachedUses(unit).map(({ name }) => name));
    return [...names].filter((name) => /^(work|target)$/.test(this.#units.ownerOf(name)?.role ?? ""));
  }

  #holdsObject(name: string): boolean {
    const { declarators } = this.#units.ownerOf(name)!.statement;
    return !declarators.some((it) => it.name === name && it.shape === "primitive");
  }

  /** A target's value never changes, and each reader has its own copy of it. */
  #tieByValues(unit: Unit): void {
    const { script, all } = this.#units;
    const variables = this.#variables(unit);
    const objects = variables.filter((name) => this.#holdsObject(name));
    const sourceOf = (name: string): number => this.#sources.get(name) ?? this.#units.ownerOf(name)!.index;
    const source = objects.reduce((first, name) => Math.min(first, sourceOf(name)), unit.index);
    const changed = new Set<string>();
    const tieBack = (first: number, reason: string): void => {
      // What `export` wrote stays as it is, so the change is kept with its later readers.
      if (all[first].role === "target")
        this.#tie([unit, ...this.#usersOf(objects).filter(({ index }) => index > unit.index)], reason);
      else this.#tie([all[first], unit], reason);
    };
    const change = (first: number, reason: string): void => {
      tieBack(first, reason);
      for (const earlier of all.slice(first, unit.index)) for (const name of earlier.declares) changed.add(name);
    };

    const changes = this.#units.reached(unit, script.changes);
    const assigned = this.#units
      .reachedUses(unit)
      .filter(({ role }) => role === "write")
      .map(({ name }) => name);
    for (const name of variables) {
      const { index } = this.#units.ownerOf(name)!;
      // As targets, the two could need each other.
      if (index > unit.index) this.#tie([unit, all[index]], `\`${name}\` is mentioned before it is made`);
      else if (assigned.includes(name)) change(index, `\`${name}\` is assigned again`);
      else if (changes.some(({ owner }) => owner === name)) change(index, `\`${name}\` is changed in place`);
    }
    const [first] = objects;
    if (first && changes.some(({ owner }) => owner === null))
      change(source, `\`${first}\`, or what it is made from, may be changed in place`);
    else if (objects.length > 1 && this.#units.reached(unit, script.comparisons).length > 0) {
      tieBack(source, `objects of \`${first}\` and \`${objects[1]}\` may be compared`);
    }
    if (first && this.#effects.of(unit).alters) {
      const reason = `imported code may change \`${first}\` in place`;
      const related = all
        .slice(source, unit.index)
        .flatMap(({ declares }) => declares.filter((name) => this.#sources.has(name) && this.#holdsObject(name)));
      const later = this.#usersOf(related).filter(({ index }) => index > unit.index);
      // With one variable, its later readers can share this statement's copy. Several would have to share their parts.
      if (
        new Set([unit, ...later].flatMap((it) => this.#variables(it).filter((name) => related.includes(name)))).size ===
        1
      )
        this.#tie([unit, ...later], reason);
      else if (later.length > 0 || all[source].role === "target") tieBack(source, reason);
    }

    for (const name of [...unit.declares, ...changed]) this.#sources.set(name, Math.min(source, sourceOf(name)));
    this.#storability.add(
      unit,
      [...changed].filter((name) => this.#units.ownerOf(name)?.role === "work" && this.#holdsObject(name)),
    );
  }

  /** A change to what the script did not make, such as imported JSON or a global, must be seen where that is used. */
  #tieByOthersObjects(unit: Unit): void {
    const { script, origins } = this.#units;
    const mayChangeAny = this.#units.reached(unit, script.changes).some(({ owner }) => owner === null);
    for (const { name, role, member } of this.#units.reachedUses(unit)) {
      const isChanged = role === "change" || role === "write";
      if (origins.has(name) && (isChanged || (mayChangeAny && origins.get(name)!.source.endsWith(".json")))) {
        this.#tie(this.#usersOf([name]), `\`${name}\` may be changed in place`);
      } else if (isChanged && !this.#units.ownerOf(name) && member !== "exitCode") {
        this.#tie([unit, this.#work.at(-1)!], `the global \`${name}\` is changed`);
      }
    }
  }

  /** Files, the environment and servers are shared by all, so from the first write on, their order must hold. */
  #tieByEffects(): void {
    const { script } = this.#units;
    const traits = (unit: Unit): ReturnType<Effects["of"]> => this.#effects.of(unit);
    const touching = this.#work.filter((unit) => traits(unit).reads || traits(unit).writes);
    const lastReader = touching.findLast((unit) => traits(unit).reads)?.index ?? -1;
    const makesFolder = (unit: Unit): boolean =>
      /recursive:\s*true/.test(textAt(script, unit.statement)) &&
      this.#effects.soleCall(unit, "mkdir") !== undefined &&
      this.#variables(unit).length === 0;
    const writers = touching.filter((unit) => traits(unit).writes && !makesFolder(unit));
    for (const unit of writers) {
      const call = this.#effects.soleCall(unit, "writeFile");
      const path = call && textAt(script, call.args[0]).replace(/^["'`](\.\/)?|["'`]$/g, "");
      const others = path
        ? touching.filter((other) => other !== unit && this.#units.reachedText(other).includes(path))
        : [];
      this.#tie([unit, ...others], `they use the same file, ${path}`);
      const isLast =
        unit.index >= lastReader &&
        writers.every((other) => other.index <= unit.index || this.#effects.soleCall(other, "writeFile"));
      if (call && others.length === 0 && isLast && !/^(\d+|process\.std.*)$/.test(path!)) this.#writes.set(unit, call);
    }
    const start = writers.find((unit) => !this.#writes.has(unit));
    if (start) {
      this.#tie(
        [start, touching.at(-1)!],
        `line ${script.text.slice(0, start.statement.start).split("\n").length} may write what later ones use`,
      );
      for (const unit of touching)
        if (unit.index < start.index && makesFolder(unit) && !this.#mergedTies().has(unit.index))
          this.#moved.set(unit, start);
    }
    const waiting = this.#work.find((unit) => traits(unit).callsBack);
    if (waiting) this.#tie([waiting, this.#work.at(-1)!], "a callback runs after the statements below it");
  }

  /** Moves a function into a command if it needs a variable that exists only there. Says whether any moved. */
  #moveCode(): boolean {
    const tieOf = this.#mergedTies();
    const count = this.#moved.size;
    for (const code of this.#units.all.filter((unit) => unit.role === "code" && !this.#moved.has(unit))) {
      const users = this.#usersOf(code.declares);
      const isTogether = (a: Unit, b: Unit): boolean =>
        a === b || (tieOf.has(a.index) && tieOf.get(a.index) === tieOf.get(b.index));
      const homes = this.#units.reachedUses(code).flatMap(({ name }) => {
        const owner = this.#units.ownerOf(name);
        if (owner?.role !== "work") return (owner && this.#moved.get(owner)) ?? [];
        return !this.#storability.isStorable(name) || users.some((user) => isTogether(user, owner)) ? [owner] : [];
      });
      if (homes.length === 0) continue;
      this.#moved.set(code, homes[0]);
      this.#tie([...homes, ...users], `they share the variables of \`${code.declares[0]}\``);
    }
    return this.#moved.size > count;
  }

  /** The tie that each statement is in, once those that overlap are one. */
  #mergedTies(): Map<number, Tie> {
    const merged: Tie[] = [];
    for (const tie of this.#ties.toSorted((a, b) => a.first - b.first || b.last - a.last)) {
      const open = merged.at(-1);
      if (open && tie.first <= open.last) open.last = Math.max(open.last, tie.last);
      else merged.push({ ...tie });
    }
    return new Map(
      merged.flatMap((tie) => Array.from({ length: tie.last - tie.first + 1 }, (_, at) => [tie.first + at, tie])),
    );
  }
}

function append<K, V>(lists: Map<K, V[]>, key: K, value: V): void {
  if (!lists.get(key)?.push(value)) lists.set(key, [value]);
}
