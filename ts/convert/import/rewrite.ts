import { posix } from "node:path";
import { type Edit, applyEdits, insert, replace, substitute, wrap } from "../../outline/edits.ts";
import { type Declarator, type Range, specifier, within } from "../../outline/outline.ts";
import { type Script, textAt } from "../../outline/parse.ts";
import type { FileCall, Unit } from "./units.ts";

/** Writes a script whose statements have been placed as a plan. `extra` are edits to make as well, and
 * `verbs` are the local names of what restored statements take from rmake. */
export function rewrite(
  script: Script,
  units: Unit[],
  files: FileCall[],
  extra: Edit[],
  verbs: Map<string, string>,
): { text: string; targets: string[] } {
  const writer = new PlanWriter(script, units, files, extra, verbs);
  return { text: writer.write(), targets: writer.targets };
}

class PlanWriter {
  readonly targets: string[] = [];
  readonly #script: Script;
  readonly #units: Unit[];
  readonly #files: FileCall[];
  readonly #taken: Set<string>;
  /** The local names of what is imported from rmake. */
  readonly #verbs: Map<string, string>;
  /** Edits inside statements. */
  readonly #edits: Edit[];

  constructor(script: Script, units: Unit[], files: FileCall[], extra: Edit[], verbs: Map<string, string>) {
    this.#verbs = verbs;
    this.#script = script;
    this.#units = units;
    this.#files = files;
    this.#taken = new Set([...script.names, ...script.mentions.map(({ name }) => name)]);
    const placed = units.filter(({ fate, restored }) => fate !== "unplaced" && restored === undefined);
    this.#edits = [...extra, ...placed.flatMap((unit) => [...this.#markFiles(unit), ...this.#readValues(unit)])];
  }

  write(): string {
    const statements = this.#units.map((unit) => replace(unit.statement, this.#statement(unit)));
    const names = [...this.#verbs].sort().map(([verb, local]) => specifier(verb, local));
    const line = `import { ${names.join(", ")} } from "rmake";`;
    const last = this.#units.findLast(({ statement }) => statement.kind === "import")?.statement;
    const top = /^(#!.*\n)?/.exec(this.#script.text)![0].length;
    const header =
      names.length === 0 ? [] : [last ? insert(this.#afterComment(last), `\n${line}`) : insert(top, `${line}\n\n`)];
    return applyEdits(this.#script.text, [...header, ...statements]);
  }

  #afterComment({ end }: Range): number {
    return end + /^([ \t]*\/\/.*)?/.exec(this.#script.text.slice(end))![0].length;
  }

  #fresh(wanted: string): string {
    let name = wanted;
    for (let count = 2; this.#taken.has(name); count++) name = `${wanted}${count}`;
    this.#taken.add(name);
    return name;
  }

  #verb(name: string): string {
    if (!this.#verbs.has(name)) this.#verbs.set(name, this.#fresh(name));
    return this.#verbs.get(name)!;
  }

  #markFiles({ statement }: Unit): Edit[] {
    const paths = this.#files.filter(({ call }) => within(statement, [call]).length > 0).flatMap((file) => file.paths);
    return paths.flatMap(({ range, marker }) => {
      const isUrl = textAt(this.#script, range).startsWith("new URL(");
      const [open, close] = isUrl ? ['process.getBuiltinModule("node:url").fileURLToPath(', ")"] : ["", ""];
      return wrap(range, `${this.#verb(marker)}(${open}`, `${close})`);
    });
  }

  #readValues({ statement, uses, declares }: Unit): Edit[] {
    if (statement.kind === "export") return [];
    const steps = new Set(this.#units.flatMap((unit) => (unit.fate === "step" ? unit.declares : [])));
    // Inside its own pattern, a name is still a plain variable.
    const inPattern = (use: Range & { name: string }): boolean =>
      declares.includes(use.name) &&
      statement.declarators.some((it) => !it.name && within({ ...it, end: it.init!.start }, [use]).length > 0);
    return uses
      .filter((use) => steps.has(use.name) && !inPattern(use))
      .map((use) => substitute(use, `${use.name}.value`));
  }

  #text(range: Range): string {
    return applyEdits(this.#script.text, this.#edits, range);
  }

  #statement(unit: Unit): string {
    const { statement, fate, reason, restored } = unit;
    if (restored !== undefined) return restored;
    if (fate === "kept") return this.#text(statement);
    if (fate === "step") return statement.declarators.map((declarator) => this.#step(declarator)).join("\n");
    if (fate === "write") return this.#target(this.#fileName(unit), statement.body, this.#text(statement.body));
    const lines = [`Not placed: ${reason}.`, ...textAt(this.#script, statement).split("\n")];
    const endsLine = /^[ \t]*(\n|$)/.test(this.#script.text.slice(statement.end));
    return lines.map((line) => `// ${line}`.trimEnd()).join("\n") + (endsLine ? "" : "\n");
  }

  #step(declarator: Declarator): string {
    const { name, init, annotation } = declarator;
    if (name) {
      const body = init ? this.#text(init).replace(/^\{[^]*/, "($&)") : "undefined";
      return this.#target(name, declarator, body, annotation ? this.#text(annotation) : undefined);
    }
    // A pattern is worked out once, and each of its names takes its share.
    const names = within(declarator, this.#script.mentions).flatMap((it) => (it.role === "declare" ? [it.name] : []));
    const block = (result: string): string => `{\n  const ${this.#text(declarator)};\n  return ${result};\n}`;
    if (names.length === 1) return this.#target(names[0], declarator, block(names[0]));
    const whole = this.#fresh(names.join("_") || "step");
    const all = this.#target(whole, declarator, block(`{ ${names.join(", ")} }`));
    return [all, ...names.map((part) => this.#target(part, undefined, `${whole}.value.${part}`))].join("\n");
  }

  #target(name: string, source: Range | undefined, body: string, type?: string): string {
    this.targets.push(name);
    const waits = source !== undefined && within(source, this.#script.awaits).length > 0;
    const result = type === undefined ? "" : waits ? `: Promise<${type}>` : `: ${type}`;
    const isListed = this.#script.statements.some(
      ({ kind, exports }) => kind === "export" && exports.some((link) => link.name === name),
    );
    return `${isListed ? "" : "export "}const ${name} = ${this.#verb("target")}(${waits ? "async " : ""}()${result} => ${body});`;
  }

  #fileName({ statement }: Unit): string {
    const { call, paths } = this.#files.find((file) => within(statement, [file.call]).length > 0)!;
    const file = call.literal !== null && paths.length === 1 ? posix.basename(call.literal) : "file";
    return this.#fresh(`write_${file.replace(/[^\p{ID_Continue}]+/gu, "_")}`);
  }
}
