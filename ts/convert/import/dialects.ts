// Rewrites what only Deno, or only a script that is run by itself, understands. No line moves.
import { dirname, resolve } from "node:path";
import { type Edit, applyEdits, insert, replace } from "../../outline/edits.ts";
import type { Range } from "../../outline/outline.ts";
import { type Script, textAt } from "../../outline/parse.ts";
import { isRelative, specifierFrom } from "../../outline/text.ts";

/** A package and a path in it, behind Deno's prefixes or at a CDN. */
const PACKAGE =
  /^(?:(?:npm|jsr):\/?|https:\/\/(?:esm\.sh|esm\.run|cdn\.skypack\.dev|unpkg\.com|cdn\.jsdelivr\.net\/npm)\/)((?:@[^/]+\/)?[^@/?]+)(?:@[^/?]*)?([^?]*)/;
const MAIN =
  /\brequire\.main\s*===?\s*module\b|\bimport\.meta\.main\b|(?<=\bif\s*\()(?=[^\n]*\bimport\.meta\b)[^\n&|!]*\bprocess\.argv\[1\][^\n&|!]*?(?=\)\s*(?:\{|\n|(?:await |void )?[\w$]+\())/g;

/** Node's form of Deno's file functions, by how many arguments it is right for, with what to add to them. */
const FILE_CALLS: Record<string, [name: string, most: number, more?: string]> = {
  readTextFile: ["readFile", 1, ', "utf8"'],
  readFile: ["readFile", 1],
  writeTextFile: ["writeFile", 2],
  writeFile: ["writeFile", 2],
  copyFile: ["copyFile", 2],
  mkdir: ["mkdir", 2],
  remove: ["rm", 2],
};

/** The specifiers of a script's imports, and where each is written. */
export function specifiersOf(script: Script): (Range & { source: string })[] {
  const literals = [
    ...script.statements.map((statement) => ({ range: statement, source: statement.source })),
    ...script.calls
      .filter(({ callee }) => /^(import|require)$/.test(textAt(script, callee)))
      .map((call) => ({ range: call, source: call.literal })),
  ];
  return literals.flatMap(({ range, source }) => {
    const at = source ? textAt(script, range).lastIndexOf(source) : -1;
    return at < 0 ? [] : [{ start: range.start + at, end: range.start + at + source!.length, source: source! }];
  });
}

/** The text of a script in `source`, as Node would run it from `plan`. */
export function forPlan(script: Script, source: string, plan: string): string {
  const imports = specifiersOf(script).map((it) => {
    if (isRelative(it.source))
      return replace(
        it,
        dirname(source) === dirname(plan)
          ? it.source
          : specifierFrom(dirname(plan), resolve(dirname(source), it.source)),
      );
    const [, name, path] = PACKAGE.exec(it.source) ?? [];
    return replace(it, name ? name + path.replace(/^\/\+esm$/, "") : it.source);
  });
  const mains = [...script.text.matchAll(MAIN)].map(({ 0: test, index }) =>
    replace({ start: index, end: index + test.length }, "true"),
  );
  return applyEdits(script.text, [...imports, ...mains, ...(script.names.has("Deno") ? [] : denoEdits(script))]);
}

function denoEdits(script: Script): Edit[] {
  let fs = "fs";
  while (script.names.has(fs)) fs = `_${fs}`;
  let usesFiles = false;
  const edits = script.calls.flatMap((call): Edit[] => {
    const callee = textAt(script, call.callee);
    const last = call.args.at(-1);
    if (callee === "Deno.cwd") return [replace(call.callee, "process.cwd")];
    if (callee === "Deno.env.get" && last) {
      return [
        replace({ start: call.start, end: last.start }, "process.env["),
        replace({ start: last.end, end: call.end }, "]"),
      ];
    }
    const [, base = "", sync] = /^Deno\.(\w+?)(Sync)?$/.exec(callee) ?? [];
    const [name, most, more = ""] = Object.hasOwn(FILE_CALLS, base) ? FILE_CALLS[base] : [];
    if (!name || !last || call.args.length > most!) return [];
    usesFiles = true;
    return [replace(call.callee, sync ? `${fs}.${name}Sync` : `${fs}.promises.${name}`), insert(last.end, more)];
  });
  return usesFiles ? [insert(script.statements[0].start, `import * as ${fs} from "node:fs"; `), ...edits] : edits;
}
