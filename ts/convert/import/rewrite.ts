import { posix } from "node:path";
import { type Edit, applyEdits, insert, substitute, wrap } from "../../outline/edits.ts";
import { type Range, specifier, within } from "../../outline/outline.ts";
import { type Script, textAt } from "../../outline/parse.ts";
import { type Block, blockText, blocksOf } from "../blocks.ts";
import type { Effects } from "./effects.ts";
import type { Group } from "./groups.ts";
import type { Unit, Units } from "./units.ts";
import UNTIL_IDLE from "./until-idle.txt";

/** What a plan is written from. */
export interface Draft {
  units: Units;
  effects: Effects;
  groups: Group[];
  /** The local names of what restored statements take from rmake. */
  verbs: Map<string, string>;
}

/** Writes a script as a plan, and names the targets of each group. */
export class PlanWriter {
  /** A group's first target runs its statements. */
  readonly targets: Map<Group, string[]> = new Map();
  readonly #draft: Draft;
  readonly #script: Script;
  readonly #blocks: Block[];
  readonly #taken: Set<string>;
  readonly #groupOf: Map<Unit, Group>;
  /** The variables that are targets in the plan. */
  readonly #values: Set<string>;
  /** The names that a list exports. */
  readonly #listed: Set<string>;
  #untilIdle?: string;

  constructor(draft: Draft) {
    const { units, groups } = (this.#draft = draft);
    const { names, mentions, statements } = (this.#script = units.script);
    this.#blocks = blocksOf(units.script);
    this.#taken = new Set([...names, ...mentions.map(({ name }) => name)]);
    this.#groupOf = new Map(groups.flatMap((group) => group.units.map((unit) => [unit, group])));
    const restored = units.all.flatMap(({ role, declares }) => (role === "target" ? declares : []));
    this.#values = new Set([...restored, ...groups.flatMap(({ results }) => results)]);
    this.#listed = new Set(
      statements.flatMap(({ kind, exports }) => (kind === "export" ? exports.map(({ name }) => name) : [])),
    );
  }

  write(): string {
    const { units, verbs } = this.#draft;
    const texts = units.all.map((unit) => this.#statement(unit));
    const names = [...verbs].sort().map(([verb, local]) => specifier(verb, local));
    const last = units.all.findLastIndex(({ statement, role }) => statement.kind === "import" && role === "kept");
    if (names.length > 0)
      texts.splice(last + 1, 0, `import { ${names.join(", ")} } from "rmake";\n${last < 0 ? "\n" : ""}`);
    const helper = this.#untilIdle ? `\n${UNTIL_IDLE.replace("untilIdle", this.#untilIdle)}` : "";
    return texts.join("") + blockText(this.#blocks.at(-1)!, "") + helper;
  }

  #fresh(wanted: string): string {
    let name = wanted;
    for (let count = 2; this.#taken.has(name); count++) name = `${wanted}${count}`;
    this.#taken.add(name);
    return name;
  }

  #verb(name: string): string {
    const { verbs } = this.#draft;
    if (!verbs.has(name)) verbs.set(name, this.#fresh(name));
    return verbs.get(name)!;
  }

  /** What stands in a statement's place, with its comments. A group stands in that of its last. */
  #statement(unit: Unit): string {
    const { statement, role, reason, restored, index } = unit;
    const [block, group] = [this.#blocks[index], this.#groupOf.get(unit)];
    if (group && group.units.length > 1) return unit === group.units.at(-1) ? `\n${this.#group(group)}\n` : "";
    if (group) return blockText(block, this.#single(group) ?? this.#group(group));
    if (restored !== undefined) return blockText(block, restored);
    if (role !== "unplaced")
      return blockText(block, statement.kind === "export" ? this.#exportList(unit) : this.#keptText(unit));
    const lines = [`Not placed: ${reason}.`, ...textAt(this.#script, statement).split("\n")];
    return blockText(block, lines.map((line) => `// ${line}`.trimEnd()).join("\n"));
  }

  /** A plan's default export is its config, so the script's is no longer exported. */
  #keptText(unit: Unit): string {
    const { statement, declares } = unit;
    if (statement.exports[0]?.name !== "default") return this.#text(unit, statement);
    const body = this.#text(unit, statement.body);
    return declares.length > 0 ? body : `const ${this.#fresh("main")} = ${body};`;
  }

  /** An export list, without the names that are now inside a command. */
  #exportList({ statement }: Unit): string {
    const isThere = (name: string): boolean => {
      const owner = this.#draft.units.ownerOf(name);
      return !owner || this.#values.has(name) || (owner.role !== "unplaced" && !this.#groupOf.has(owner));
    };
    const kept = statement.exports.filter(
      ({ name, local }) => statement.source !== null || (name !== "default" && isThere(local)),
    );
    if (kept.length === statement.exports.length) return textAt(this.#script, statement);
    return kept.length > 0 ? `export { ${kept.map(({ name, local }) => specifier(local, name)).join(", ")} };` : "";
  }

  /** A stretch of a statement, reading the value of each target but those of its own group. */
  #text(unit: Unit, range: Range, more: Edit[] = []): string {
    const { units } = this.#draft;
    const group = this.#groupOf.get(unit);
    const isValue = (name: string): boolean =>
      this.#values.has(name) && (!group || this.#groupOf.get(units.ownerOf(name)!) !== group);
    const reads = unit.uses.filter(({ name }) => isValue(name)).map((use) => substitute(use, `${use.name}.value`));
    // The marker makes the file's folder, which the script may have done in a statement that is now another target.
    const path = group?.writes.get(unit)?.args[0];
    const marker = path ? wrap(path, `${this.#verb("fileOut")}(`, ")") : [];
    return applyEdits(this.#script.text, [...more, ...marker, ...reads], range);
  }

  /** A group that is one expression: a variable's value, or a statement that is run for its effect. */
  #single(group: Group): string | undefined {
    const [unit] = group.units;
    const { kind, body, declarators } = unit.statement;
    if (this.#draft.effects.of(unit).callsBack) return undefined;
    if (group.writes.has(unit))
      return this.#target(group, this.#nameOf(group), this.#text(unit, body), this.#awaits(group));
    if (kind !== "variable" || declarators.length > 1 || group.results.length !== 1) return undefined;
    const [{ name, init, annotation }] = declarators;
    if (!name) return undefined;
    const value = init ? this.#text(unit, init).replace(/^\{[^]*/, "($&)") : "undefined";
    return this.#target(
      group,
      name,
      value,
      this.#awaits(group),
      annotation ? textAt(this.#script, annotation) : undefined,
    );
  }

  #group(group: Group): string {
    const { units, results } = group;
    const unawaited = (unit: Unit): Range[] => (unit.role === "work" ? this.#draft.effects.unawaited(unit) : []);
    const floating = units.filter((unit) => unawaited(unit).length > 0);
    const lastWork = units.findLast(({ role }) => role === "work");
    // The script went on while these ran, and only its end waited for them.
    const pending = floating.some((unit) => unit !== lastWork) ? this.#fresh("pending") : undefined;
    const lines = units.map((unit) => {
      const { statement, index } = unit;
      const { body } = statement;
      const waiting = unawaited(unit).flatMap((call) =>
        pending ? wrap(call, `${pending}.push(`, ")") : [insert(call.start, "await ")],
      );
      const text = this.#text(unit, body, waiting).replace(
        statement.kind === "variable" || statement.kind === "expression" ? /;?$/ : /(?!)/,
        ";",
      );
      const whole = units.length > 1 ? blockText(this.#blocks[index], text) : `${text}\n`;
      // A text that runs over several lines would gain the indent.
      return /`[^`]*\n[^`]*`|\\\n/.test(text.replace(/`[^`\n]*`/g, ""))
        ? whole.replace(/^(?=.)/m, "  ")
        : whole.replace(/^(?=.)/gm, "  ");
    });
    const result =
      results.length === 0 ? "" : `  return ${results.length === 1 ? results[0] : `{ ${results.join(", ")} }`};\n`;
    const [open, close] = pending ? [`  const ${pending} = [];\n`, `  await Promise.all(${pending});\n`] : ["", ""];
    const block = `{\n${open}${lines.join("").replace(/^\n+/, "")}${close}${result}}`;
    const name = results.length === 1 ? results[0] : this.#nameOf(group);
    const waits = floating.length > 0 || this.#awaits(group);
    const whole = units.some((unit) => unit.role === "work" && this.#draft.effects.of(unit).callsBack)
      ? this.#target(
          group,
          name,
          `${(this.#untilIdle ??= this.#fresh("untilIdle"))}(${waits ? "async " : ""}() => ${block})`,
          false,
        )
      : this.#target(group, name, block, waits);
    const parts =
      results.length > 1 ? results.map((part) => this.#target(group, part, `${name}.value.${part}`, false)) : [];
    return [whole, ...parts].join("\n");
  }

  #awaits({ units }: Group): boolean {
    return units.some(({ statement }) => within(statement, this.#script.awaits).length > 0);
  }

  #target(group: Group, name: string, body: string, waits: boolean, type?: string): string {
    this.targets.set(group, [...(this.targets.get(group) ?? []), name]);
    const result = type === undefined ? "" : waits ? `: Promise<${type}>` : `: ${type}`;
    return `${this.#listed.has(name) ? "" : "export "}const ${name} = ${this.#verb("target")}(${waits ? "async " : ""}()${result} => ${body});`;
  }

  /** A name for a target that no variable gives one: after its results, its file, or what it prints or calls. */
  #nameOf({ units, results, writes }: Group): string {
    const word = (text: string): string => text.replace(/[^\p{ID_Continue}]+/gu, "_");
    if (results.length > 0) return this.#fresh(results.slice(0, 3).join("_"));
    const work = units.filter(({ role }) => role === "work");
    const calls = work.flatMap((unit) => this.#draft.units.reached(unit, this.#script.calls));
    const file = calls.findLast(
      ({ callee, literal }) =>
        literal && /(?<!std\w+\.)\b(write|createWrite|append)[A-Z]\w*$/.test(textAt(this.#script, callee)),
    )?.literal;
    if (file) return this.#fresh(`write_${word(posix.basename(file))}`);
    if (work.some((unit) => writes.has(unit))) return this.#fresh("write_files");
    const last = work.at(-1)!;
    const subject = last.declares[0] ?? last.uses.find(({ name }) => this.#draft.units.ownerOf(name))?.name;
    const verb = textAt(this.#script, last.statement).startsWith("console.") ? "print" : "run";
    return this.#fresh(subject ? `${verb}_${subject}` : verb === "print" ? "printed" : "step");
  }
}
