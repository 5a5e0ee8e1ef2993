import { type Edit, applyEdits, insert, replace, substitute } from "../../outline/edits.ts";
import { importStatement, outlineScript, within } from "../../outline/outline.ts";

/** Turns a notebook's cells, given in order, into parts of one module. No line moves. */
export class Cells {
  readonly #imported = new Set<string>();
  /** What each name that a cell has declared is now called. */
  readonly #names = new Map<string, string>();
  readonly #text: string;

  /** `text` is the whole notebook. No new name is a word of it. */
  constructor(text: string) {
    this.#text = text;
  }

  /** A cell may import or declare what an earlier one did, and may end in a bare name only to display it. */
  add(code: string): string {
    const { statements, mentions } = outlineScript(code);
    const edits = statements.flatMap((statement, index): Edit[] => {
      const written = code.slice(statement.start, statement.end);
      const isLast = index === statements.length - 1;
      if (statement.kind === "expression" && isLast && /^[\w$]+(\.[\w$]+)*;?$/.test(written))
        return [replace(statement, "")];
      // The next cell might start with a bracket.
      const end =
        isLast && /^(expression|variable)$/.test(statement.kind) && !written.endsWith(";")
          ? [insert(statement.end, ";")]
          : [];
      const each = statement.imports.map((link) => importStatement(link, statement.source!));
      const fresh = each.filter((line) => !this.#imported.has(line));
      for (const line of fresh) this.#imported.add(line);
      return fresh.length === each.length ? end : [replace(statement, fresh.join(" ") + written.replace(/.+/g, ""))];
    });
    const own = statements.filter(({ kind }) => kind !== "import").flatMap((statement) => within(statement, mentions));
    // A `var` that is declared again keeps its value.
    const declared = own.filter(({ role, start }) => role === "declare" && !/\bvar\s+$/.test(code.slice(0, start)));
    for (const name of new Set(declared.map((it) => it.name)))
      this.#names.set(name, this.#names.has(name) ? this.#renamed(name) : name);
    const renamed = own.filter(({ name }) => (this.#names.get(name) ?? name) !== name);
    return applyEdits(code, [
      ...edits,
      ...renamed.map((mention) => substitute(mention, this.#names.get(mention.name)!)),
    ]);
  }

  #renamed(name: string): string {
    let count = Number(this.#names.get(name)!.slice(name.length + 1) || 1) + 1;
    while (this.#text.includes(`${name}_${count}`)) count++;
    return `${name}_${count}`;
  }
}
