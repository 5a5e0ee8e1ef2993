// The chunk options that change the compiled code. They are needed on every load of a plan, and so are found without
// the YAML library; the renderer reads all options with it, and checks that the two agree.

/** How a chunk runs. */
export interface RunOptions {
  eval: boolean;
  /** What it throws is shown, and the report goes on. */
  error: boolean;
  /** Its result, and what it logs, is Markdown. */
  asis: boolean;
}

const IN_BRACES = /([^\s,=]+)(?:\s*=\s*("[^"]*"|'[^']*'|[^\s,]*))?/g;

/** The `//|` lines at the top of a chunk. */
export const OPTION_LINES: RegExp = /^(?:[ \t]*\/\/ ?\|.*(?:\n|$))*/;

/** A chunk's `//|` lines as YAML: without their marks, and without the indent of the first. */
export function optionText(code: string): string {
  const text = OPTION_LINES.exec(code)![0].replace(/^[ \t]*\/\/ ?\|/gm, "");
  return text.replace(new RegExp(`^[ \\t]{0,${/^[ \t]*/.exec(text)![0].length}}`, "gm"), "");
}

/** The options in a fence's braces. A bare word is the label. */
export function optionsInBraces(braces: string): [key: string, value: string][] {
  return [...braces.matchAll(IN_BRACES)].map(([, key, value]) =>
    value === undefined ? ["label", key] : [key, value.replace(/^(["'])(.*)\1$/, "$2")],
  );
}

/** What the front matter sets for every chunk, at its top level or under `execute`. */
export function defaultRunOptions(frontMatter: string): RunOptions {
  const execute = /^execute[ \t]*:(.*\n(?:[ \t].*\n)*)/m.exec(frontMatter)?.[1] ?? "";
  const text = `${frontMatter}\n${execute.replace(/[{,]\s*|\n\s+/g, "\n")}`;
  return withWords({ eval: true, error: false, asis: false }, wordsIn(text));
}

export function runOptions(braces: string, code: string, defaults: RunOptions): RunOptions {
  return withWords(defaults, [...optionsInBraces(braces), ...wordsIn(optionText(code))]);
}

function wordsIn(yaml: string): [key: string, value: string][] {
  return [...yaml.matchAll(/^(\w+)[ \t]*:[ \t]*["']?(\w+)/gm)].map(([, key, value]) => [key, value]);
}

function withWords(defaults: RunOptions, words: [key: string, value: string][]): RunOptions {
  const options = { ...defaults };
  for (const [key, value] of words) {
    if (key === "eval") options.eval = !/^f(alse)?$/i.test(value);
    else if (key === "error") options.error = /^t(rue)?$/i.test(value);
    else if (key === "output" || key === "results") options.asis = value === "asis";
  }
  return options;
}
