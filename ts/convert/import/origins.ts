import { type Mention, within } from "../../outline/outline.ts";
import { type Script, textAt } from "../../outline/parse.ts";

/** Where a name comes from: a module without `node:`, and its export, unless the name is the whole module. */
export interface Origin {
  source: string;
  name?: string;
}

/** The origin of each name that a script imports or requires. */
export function originsOf(script: Script): Map<string, Origin> {
  const origins = new Map<string, Origin>();
  const add = (local: string, source: string, name?: string): unknown =>
    origins.set(local, {
      source: source.replace(/^node:/, ""),
      name: name === "*" || name === "default" ? undefined : name,
    });
  for (const { source, imports, declarators } of script.statements) {
    for (const { name, local } of imports) add(local, source!, name);
    for (const declarator of declarators) {
      const text = declarator.init ? textAt(script, declarator.init) : "";
      const [, from, member] = /^\(?(?:require|await import)\(["']([^"']+)["']\)\)?(?:\.(\w+))?$/.exec(text) ?? [];
      for (const { name, role, start } of from ? within(declarator, script.mentions) : []) {
        if (role !== "declare") continue;
        const key = /(\w+)\s*:\s*$/.exec(script.text.slice(declarator.start, start))?.[1] ?? name;
        const source = member === "promises" ? `${from}/promises` : from;
        add(name, source, declarator.name === null ? key : member === "promises" ? undefined : member);
      }
    }
  }
  return origins;
}

/** What a mention of an imported name means: `fs.promises.readFile` gives `fs/promises` and `readFile`. */
export function meaningOf(script: Script, mention: Mention, { source, name }: Origin): Required<Origin> {
  const members = /^(?:\s*\.\s*[\w$]+){0,2}/.exec(script.text.slice(mention.end))![0].match(/[\w$]+/g) ?? [];
  const [first = "", second = ""] = name === undefined ? members : [name, ...members];
  return first === "promises" ? { source: `${source}/promises`, name: second } : { source, name: first };
}
