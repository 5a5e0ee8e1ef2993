// Finds markup that the page would otherwise show raw, or drop, without a word.
import type Token from "markdown-it/lib/token.mjs";
import type { Context, Origin } from "./context.ts";
import { matchAt } from "./inline.ts";

const NO_CITATIONS = "There are no bibliographies. Use a footnote.";
/** What no other rule has taken, with what to say of it. */
const LEFT_OVER: [pattern: RegExp, message: string, hint?: string][] = [
  [/\{\{<\s*include\b[^>]*>\}\}/y, "This include is shown as it is written.", "Give it a paragraph of its own."],
  [/\{\{<.*?>\}\}/y, "The shortcode % is not supported."],
  [/\[\^[^\]\s]+\]/y, "The footnote % has no text."],
  [
    /(?<=\[(?:[^\][]*[\s;])?-?)@\w[\w:.-]*(?=[^\][]*\](?![([]))/y,
    "The citation % is shown as it is written.",
    NO_CITATIONS,
  ],
  [/\{(?:[#.=][a-z][^{}\n]*)\}/iy, "The attributes % belong to nothing here."],
  [/(?<![\w:.\\])\\[a-z]{2,}/iy, "The TeX command % is outside a formula.", "Put the formula between dollars."],
  [/\$\$/y, "This $$ opens a formula that does not end in its paragraph."],
  [
    /(?<=^|\n):{3,}.*/y,
    "This line is not a valid mark of a block.",
    "Write ::: {.name} to open one, and ::: to close it.",
  ],
  [/(?<![\w/.])@[a-z][\w-]*\d{4}[a-z]*\b(?!\.\w)/iy, "The citation % is shown as it is written.", NO_CITATIONS],
];
/** Pandoc's blocks that are read as a plain paragraph here. */
const PARAGRAPHS: [pattern: RegExp, what: string, hint: string][] = [
  [/^\+[-=:]{3,}.*\+$|^-{3,}( +-{3,})+$/m, "This kind of table", "Write it with | between the cells."],
  [/^\| .*\n\|/, "A line block, or a table without its line of dashes,", "End a line with \\ to break it."],
  [
    /^\(@\w*\) |^(\(?([a-z]|[ivx]+)\)|[a-z#]\.) .*\n(.*\n)*?(\(?([a-z]|[ivx]+)\)|[a-z#]\.) /,
    "This kind of list",
    "Number it with 1. and 2.",
  ],
];
const OTHER_LANGUAGE = /^\{([a-z]\w*)(?:[\s,][^}]*)?\}/i;

/** Warns of inline markup that every other rule has left as text. */
export function leftOverRule(context: Context): void {
  context.md.inline.ruler.before(
    "escape",
    "tex_outside",
    (state, silent) => state.src[state.pos] === "\\" && check(state, silent),
  );
  context.md.inline.ruler.push("left_over", check);

  function check(state: Parameters<typeof matchAt>[1], silent: boolean): boolean {
    for (const [pattern, message, hint] of silent ? [] : LEFT_OVER) {
      const [written] = matchAt(pattern, state) ?? [];
      if (written === undefined) continue;
      // Markdown output leaves these to whatever reads it.
      if (context.settings.format === "html")
        context.warn(
          message.replace("%", () => written),
          context.at(state),
          hint,
        );
      state.pending += written;
      state.pos += written.length;
      return true;
    }
    return false;
  }
}

export function checkParagraph(context: Context, inline: Token): void {
  const [, what, hint] = PARAGRAPHS.find(([pattern]) => pattern.test(inline.content)) ?? [];
  if (what && context.settings.format === "html")
    context.warn(`${what} is not supported.`, context.originOf(inline), hint);
}

/** Warns of a fence or of inline code that is marked to run, and did not. */
export function checkUnrun(context: Context, { type, info, content }: Token, origin: Origin): void {
  const isFence = type === "fence";
  const [mark, language] = OTHER_LANGUAGE.exec(isFence ? info : content) ?? [];
  const isKnitr = !isFence && /^r \S/.test(content) && /\.[qr]md$/i.test(origin.place.file);
  if (!isKnitr && (!mark || (!isFence && !/^\{(python|r|julia|ojs|ts|js)\}\s/.test(content)))) return;
  const what = isFence ? `This {${language}} chunk` : "This inline code";
  if (/^(ts|js|typescript|javascript)$/.test(language ?? "")) {
    context.warn(
      `${what} did not run.`,
      origin,
      "Code does not run in generated text, nor indented under a definition.",
    );
  } else {
    context.warn(
      `${what} did not run, and is shown as it is written.`,
      origin,
      "Only {ts} and {js} run. Compute the result in a target, and show its value.",
    );
  }
}

/** Warns of a footnote that nothing refers to, or that has two texts. */
export function checkFootnotes(context: Context, tokens: Token[]): void {
  const used = new Set(
    tokens.flatMap(({ children }) => children ?? []).map(({ type, meta }) => type === "footnote_ref" && meta.label),
  );
  const seen = new Set<string>();
  for (const token of tokens.filter(({ type }) => type === "footnote_reference_open")) {
    const { label } = token.meta as { label: string };
    if (seen.has(label))
      context.warn(`The footnote [^${label}] has two texts, and only this one is shown.`, context.originOf(token));
    else if (!used.has(label))
      context.warn(`Nothing refers to the footnote [^${label}], so it is not shown.`, context.originOf(token));
    seen.add(label);
  }
}

/** Warns of a link to a part of the page that is not there, or with code in its address. */
export function checkLink(context: Context, link: Token, origin: Origin): void {
  const address = context.md.normalizeLinkText(link.attrGet("href") ?? "");
  if (/`\{(ts|js)\}/.test(address))
    context.warn("Code does not run in a link's address.", origin, "Write the link in a chunk with output: asis.");
  else if (/^#(?!$|top$|footnote)/.test(address) && !context.labels.has(address.slice(1))) {
    context.warn(`Nothing on the page has the id ${address.slice(1)}.`, origin);
  }
}
