import { RmakeError } from "../protocol/errors.ts";
import { type Outline, type Range, type Statement, outlineScript } from "./outline.ts";
import { placeAt } from "./text.ts";

/** A module's text with its outline. */
export interface Script extends Outline {
  /** Its path, for messages. */
  name: string;
  text: string;
}

/** Parses a module, or throws its syntax error. */
export function parseScript(name: string, text: string): Script {
  const outline = outlineScript(text);
  if (!outline.error) return { ...outline, name, text };
  const { message, start } = outline.error;
  throw new RmakeError({
    code: "BROKEN_PLAN",
    message: `Syntax error: ${message}`,
    places: [placeAt(name, text, start)],
  });
}

/** The text of a range. */
export function textAt({ text }: Script, { start, end }: Range): string {
  return text.slice(start, end);
}

/** Where an imported name comes from: `fs.readFileSync` gives the module and `readFileSync`. */
export function originOf(script: Script, callee: Range): { source: string; name: string } | undefined {
  const mention = script.mentions.find(({ start }) => start === callee.start);
  const path = textAt(script, callee).split(".");
  if (!mention || !path.every((word) => /^\s*[\w$]+\s*$/.test(word))) return undefined;
  for (const statement of script.statements) {
    const link = statement.imports.find(({ local }) => local === mention.name);
    const source = link ? statement.source : requiredBy(script, statement, mention.name);
    if (source) return { source, name: path.length > 1 ? path.at(-1)!.trim() : (link?.name ?? mention.name) };
  }
  return undefined;
}

function requiredBy(script: Script, { declarators }: Statement, name: string): string | undefined {
  const declared = script.mentions.find((mention) => mention.role === "declare" && mention.name === name);
  const init = declared && declarators.find(({ start, end }) => start <= declared.start && declared.end <= end)?.init;
  return init ? /^require\(["']([^"']+)["']\)/.exec(textAt(script, init))?.[1] : undefined;
}
