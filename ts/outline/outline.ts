import { native } from "../native/addon.ts";

/** A stretch of text. */
export interface Range {
  start: number;
  end: number;
}

/** A name outside a module and the name inside that stands for it. `*` is a whole module. */
export interface Link {
  name: string;
  /** Empty for an unnamed default export. */
  local: string;
  typeOnly: boolean;
}

/** One variable, or one pattern, of a declaration. */
export interface Declarator extends Range {
  /** Null for a destructuring pattern. */
  name: string | null;
  annotation: Range | null;
  init: Range | null;
  /** `function` includes a class, and an array or object that is written with one. `primitive` is computed. */
  shape: "literal" | "function" | "primitive" | "other";
}

/** A top-level statement. */
export interface Statement extends Range {
  kind: "import" | "export" | "variable" | "function" | "class" | "type" | "expression" | "other";
  /** The statement without `export`, `export default` or an expression's semicolon. */
  body: Range;
  source: string | null;
  imports: Link[];
  exports: Link[];
  declarators: Declarator[];
}

/** A place where a top-level or global name is written. */
export interface Mention extends Range {
  name: string;
  /** `write` assigns the variable; `change` alters the object that it holds. */
  role: "declare" | "type" | "read" | "call" | "write" | "change";
  shorthand: boolean;
  /** Inside a function. */
  deferred: boolean;
  /** The property that is read from it. */
  member: string | null;
}

/** A call, or an `import()`. */
export interface Call extends Range {
  callee: Range;
  args: Range[];
  /** The first argument, if it is a string literal. */
  literal: string | null;
}

/** Where things are written in a TypeScript module. Each list is in the order of the text. With an `error`, all are empty. */
export interface Outline {
  error: { message: string; start: number } | null;
  statements: Statement[];
  mentions: Mention[];
  /** Every name that is declared, in any scope. */
  names: Set<string>;
  calls: Call[];
  /** The initialiser of each `const name = call()`, at any depth. */
  results: (Range & { name: string })[];
  /** Each `await` outside any function. */
  awaits: Range[];
  /** Each `import.meta`. */
  metas: Range[];
  /**
   * Each change in place of an object that the function around it did not make. `owner` is the top-level variable that
   * made the object, if that is certain.
   */
  changes: (Range & { owner: string | null })[];
  /** Each test that may be of objects' identity. */
  comparisons: Range[];
  /** Each piece of code that makes something which cannot be stored, such as a closure or an iterator. */
  unstorables: Range[];
  /** Each `async` function. */
  asyncs: Range[];
}

/** Parses a TypeScript module. */
export function outlineScript(source: string): Outline {
  const outline = JSON.parse(native.outlineScript(source)) as Outline;
  return { ...outline, names: new Set(outline.names) };
}

/** Whether one range lies inside another. */
export function contains(outer: Range, inner: Range): boolean {
  return inner.start >= outer.start && inner.end <= outer.end;
}

/** Those of `items` that lie inside `range`. They must be in the order of their starts, so that a search finds them. */
export function within<T extends Range>(range: Range, items: readonly T[]): T[] {
  const firstFrom = (position: number): number => {
    let [low, high] = [0, items.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (items[middle].start < position) low = middle + 1;
      else high = middle;
    }
    return low;
  };
  return items.slice(firstFrom(range.start), firstFrom(range.end + 1)).filter(({ end }) => end <= range.end);
}

/** The one of `items` that covers just `range`. */
export function exactly<T extends Range>(range: Range, items: readonly T[]): T | undefined {
  return within(range, items).find(({ start, end }) => start === range.start && end === range.end);
}

/** A statement that imports one binding. */
export function importStatement({ name, local, typeOnly }: Link, source: string): string {
  const clause = name === "*" ? `* as ${local}` : name === "default" ? local : `{ ${specifier(name, local)} }`;
  return `import ${typeOnly ? "type " : ""}${clause} from ${JSON.stringify(source)};`;
}

/** An item of an import or export list: `a`, or `a as b`. */
export function specifier(from: string, to: string): string {
  const word = (name: string): string =>
    /^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u.test(name) ? name : JSON.stringify(name);
  return from === to ? word(from) : `${word(from)} as ${word(to)}`;
}
