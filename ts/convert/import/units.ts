import { type Call, type Declarator, type Mention, type Range, type Statement, within } from "../../outline/outline.ts";
import { type Script, originOf, textAt } from "../../outline/parse.ts";

/** A top-level statement, and what becomes of it in the plan. */
export interface Unit {
  statement: Statement;
  declares: string[];
  /** Its mentions of names, other than its declarations. */
  uses: Mention[];
  /** A `step` becomes targets; a `write` becomes a target for its file. */
  fate: "kept" | "step" | "write" | "unplaced";
  /** Why it is unplaced. */
  reason?: string;
  /** Its text in the plan, if `export` wrote it. */
  restored?: string;
}

/** A call of Node's file functions, and the marker that each of its paths needs. */
export interface FileCall {
  call: Call;
  paths: { range: Range; marker: "fileIn" | "fileOut" }[];
}

const MARKERS = new Map<string, ("fileIn" | "fileOut")[]>([
  ["readFile", ["fileIn"]],
  ["readdir", ["fileIn"]],
  ["createReadStream", ["fileIn"]],
  ["writeFile", ["fileOut"]],
  ["createWriteStream", ["fileOut"]],
  ["copyFile", ["fileIn", "fileOut"]],
]);

/** A script's statements, all kept so far. */
export function unitsOf(script: Script): Unit[] {
  return script.statements.map((statement) => {
    const mentions = within(statement, script.mentions);
    const declares = mentions.filter(({ role }) => role === "declare").map(({ name }) => name);
    return { statement, declares, uses: mentions.filter(({ role }) => role !== "declare"), fate: "kept" };
  });
}

/** The statement that declares each name. */
export function ownersOf(units: Unit[]): Map<string, Unit> {
  return new Map(units.flatMap((unit) => unit.declares.map((name) => [name, unit] as const)));
}

/** What a statement uses, itself and through functions. With `atOnce`, only what it is sure to evaluate. */
export function reach(unit: Unit, owners: Map<string, Unit>, atOnce: boolean = false): Mention[] {
  const found = unit.uses.filter(({ role, deferred }) => role !== "type" && !(atOnce && deferred));
  const seen = new Set([unit]);
  for (const { name, role } of found) {
    const owner = owners.get(name);
    if (!owner || seen.has(owner) || owner.fate !== "kept" || (atOnce && role !== "call")) continue;
    seen.add(owner);
    found.push(...owner.uses.filter((use) => use.role !== "type"));
  }
  return found;
}

/** The calls that read or write a file by its path. */
export function fileCalls(script: Script): FileCall[] {
  return script.calls.flatMap((call) => {
    const origin = originOf(script, call.callee);
    if (!origin || !/^(node:)?fs(\/promises)?$/.test(origin.source)) return [];
    const markers = MARKERS.get(origin.name.replace(/Sync$/, "")) ?? [];
    const paths = call.args.slice(0, markers.length).map((range, index) => ({ range, marker: markers[index] }));
    const unmarked = paths.filter(({ range }) => !/^(\d+$|process\.std|file(In|Out)\()/.test(textAt(script, range)));
    return paths.length > 0 ? [{ call, paths: unmarked }] : [];
  });
}

/** Whether a variable holds a module, or an object of a package's class: things that cannot be stored. */
export function isHandle(script: Script, { init }: Declarator): boolean {
  const text = init ? textAt(script, init) : "";
  if (/^(require\(|await import\(|createRequire\(|Symbol\b|new Intl\.)/.test(text)) return true;
  const [head, made] = /^new\s+([\w$.]+)/.exec(text) ?? [];
  if (!head) return false;
  const end = init!.start + head.length;
  const origin = originOf(script, { start: end - made.length, end });
  return origin !== undefined && !origin.source.startsWith(".");
}
