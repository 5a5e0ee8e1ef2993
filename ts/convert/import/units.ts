import { type Mention, type Range, type Statement, within } from "../../outline/outline.ts";
import { type Script, textAt } from "../../outline/parse.ts";
import { type Origin, originsOf } from "./origins.ts";

/** A top-level statement, and what becomes of it in the plan. */
export interface Unit {
  index: number;
  statement: Statement;
  declares: string[];
  /** Its mentions of values, other than its declarations. */
  uses: Mention[];
  /**
   * - `kept` stays as it is: an import, a type, a constant.
   * - `code` is a function or a class. It runs when something uses it.
   * - `work` runs in its turn, and so goes into a target.
   * - `target` was one before `export` wrote it.
   * - `unplaced` becomes a comment.
   */
  role: "kept" | "code" | "work" | "target" | "unplaced";
  /** Why it is unplaced. */
  reason?: string;
  /** Its text in the plan, if `export` wrote it. */
  restored?: string;
}

const LOADS = /^(require\(|createRequire\(|\(?await import\()/;
/** What a script asks to learn where it is. */
const LOCATING = /^(__dirname|__filename|URL)$/;

/** A script's statements, and how they refer to each other. */
export class Units {
  readonly script: Script;
  readonly all: Unit[];
  readonly origins: Map<string, Origin>;
  readonly #owners = new Map<string, Unit>();
  readonly #reached = new Map<Unit, Unit[]>();

  constructor(script: Script) {
    this.script = script;
    this.origins = originsOf(script);
    this.all = script.statements.map((statement, index) => {
      const mentions = within(statement, script.mentions);
      const unit: Unit = { index, statement, declares: [], uses: [], role: "kept" };
      for (const mention of mentions) {
        const isFirst = mention.role === "declare" && (statement.kind === "type" || !this.#owners.has(mention.name));
        if (isFirst) unit.declares.push(mention.name);
        if (isFirst && statement.kind !== "type") this.#owners.set(mention.name, unit);
        // A `var` that is declared again is assigned.
        else if (mention.role === "declare" && statement.kind !== "type" && !unit.declares.includes(mention.name)) {
          unit.uses.push({ ...mention, role: "write" });
        } else if (mention.role !== "declare" && mention.role !== "type") unit.uses.push(mention);
      }
      return unit;
    });
  }

  /** Gives a role to each statement that `export` did not write. */
  assignRoles(): void {
    const uses = this.all.flatMap((unit) => unit.uses);
    const altered = new Set(uses.filter(({ role }) => role === "write" || role === "change").map(({ name }) => name));
    const open = this.all.filter(({ restored }) => restored === undefined);
    for (const unit of open) {
      unit.reason = this.#whyUnplaced(unit);
      unit.role = unit.reason ? "unplaced" : this.#roleOf(unit, altered);
    }
    for (let isDone = false; !isDone;) {
      isDone = true;
      for (const unit of open.filter(({ role, statement }) => role !== "unplaced" && statement.kind !== "export")) {
        const lost = unit.uses.find(({ name }) => this.ownerOf(name)?.role === "unplaced");
        if (lost)
          [unit.role, unit.reason, isDone] = [
            "unplaced",
            `it needs \`${lost.name}\`, which could not be placed`,
            false,
          ];
      }
    }
  }

  /** The statement that declares a value. */
  ownerOf(name: string): Unit | undefined {
    return this.#owners.get(name);
  }

  /** A statement, and the functions and classes that it may run. */
  reach(unit: Unit): Unit[] {
    if (!this.#reached.has(unit)) {
      const found = new Set([unit]);
      for (const { uses } of found) {
        for (const { name } of uses) if (this.ownerOf(name)?.role === "code") found.add(this.ownerOf(name)!);
      }
      this.#reached.set(unit, [...found]);
    }
    return this.#reached.get(unit)!;
  }

  /** What a statement mentions, itself and through functions. */
  reachedUses(unit: Unit): Mention[] {
    return this.reach(unit).flatMap(({ uses }) => uses);
  }

  /** Those of `items` that lie in a statement or in the functions that it may run. */
  reached<T extends Range>(unit: Unit, items: readonly T[]): T[] {
    return this.reach(unit).flatMap(({ statement }) => within(statement, items));
  }

  reachedText(unit: Unit): string {
    return this.reach(unit)
      .map(({ statement }) => textAt(this.script, statement))
      .join("\n");
  }

  #whyUnplaced({ statement, uses }: Unit): string | undefined {
    const text = textAt(this.script, statement);
    const usesGlobal = (pattern: RegExp): boolean => uses.some(({ name }) => pattern.test(name) && !this.ownerOf(name));
    if (/^https?:/.test(statement.source ?? "")) return "Node cannot import from a URL";
    if (statement.kind !== "expression") return undefined;
    if (usesGlobal(/^(display|\$\$|tslab)$/) || /\bDeno\.jupyter\b/.test(text))
      return "only a notebook can display this";
    if (usesGlobal(/^(module|exports)$/) && /^(module\.)?exports\b[\w$.]*\s*=/.test(text))
      return "a plan exports its targets";
    if (/^process\.exit\(0?\)/.test(text) && statement === this.script.statements.at(-1))
      return "a plan ends by itself";
    return undefined;
  }

  #roleOf(unit: Unit, altered: Set<string>): Unit["role"] {
    const { kind, declarators } = unit.statement;
    if (kind === "import" || kind === "export" || kind === "type") return "kept";
    if (kind === "expression") return /^["']use strict["']/.test(textAt(this.script, unit.statement)) ? "kept" : "work";
    if (kind === "other") return "work";
    const isLoad = ({ init }: (typeof declarators)[0]): boolean =>
      init !== null && LOADS.test(textAt(this.script, init));
    if (kind === "variable" && declarators.every(isLoad) && this.#needsNoWork(unit) && this.#onlyLoads(unit))
      return "kept";
    if (unit.declares.some((name) => altered.has(name))) return "work";
    if (kind === "variable" && !declarators.every(({ shape }) => shape === "function")) {
      return declarators.every(({ init, shape }) => !init || shape === "literal") || this.#locates(unit)
        ? "kept"
        : "work";
    }
    return this.#needsNoWork(unit) ? "code" : "work";
  }

  /** Whether all that it evaluates at once is there before any target runs. */
  #needsNoWork({ uses }: Unit): boolean {
    return uses.every(({ name, role, deferred }) => {
      const owner = this.ownerOf(name);
      return deferred || !owner || owner.role === "kept" || (owner.role === "code" && role !== "call");
    });
  }

  /** `require("x").y` only loads; `require("x").open()` works. */
  #onlyLoads({ statement }: Unit): boolean {
    return within(statement, this.script.calls).every(({ callee }) =>
      /^(require|import|createRequire)$/.test(textAt(this.script, callee)),
    );
  }

  /** Whether it is a path that is put together from constants and the script's own place. */
  #locates({ statement, uses }: Unit): boolean {
    const isPathTool = (name: string): boolean =>
      LOCATING.test(name) || /^(path|url)$/.test(this.origins.get(name)?.source ?? "");
    const isConstant = (name: string): boolean => this.ownerOf(name)?.role === "kept" && !this.origins.has(name);
    const isAboutPaths = uses.some(({ name }) => isPathTool(name)) || within(statement, this.script.metas).length > 0;
    return isAboutPaths && uses.every(({ name }) => isPathTool(name) || isConstant(name));
  }
}
