import type MarkdownIt from "markdown-it";
import Token from "markdown-it/lib/token.mjs";
import type { Warn } from "../../problem.ts";
import type { Assets, Referrer } from "../assets.ts";
import type { FrontMatter } from "../front-matter.ts";
import type { Placeholders } from "../placeholders.ts";
import type { Results } from "../results.ts";
import { Labels } from "./labels.ts";

/** What a report is written as. */
export type OutputFormat = "html" | "markdown";

/** What prose is rendered with. Markdown output has no `assets`, since it embeds nothing. */
export interface Settings {
  front: FrontMatter;
  results: Results;
  placeholders: Placeholders;
  format: OutputFormat;
  assets?: Assets;
  warn: Warn;
}

/** Where a token is written. In text that code generated, every line is that of its chunk. */
export interface Origin extends Referrer {
  isGenerated?: boolean;
  /** The lines of its file. */
  lines?: string[];
}

/** The state of one page's rendering, which the rules of the parser share. */
export class Context {
  readonly md: MarkdownIt;
  readonly settings: Settings;
  readonly labels: Labels;
  /** The origin of the text whose inline markup is being parsed. */
  current!: Origin;
  readonly #origins = new WeakMap<Token, Origin>();
  readonly #told = new Set<string>();

  constructor(md: MarkdownIt, settings: Settings) {
    this.md = md;
    this.settings = settings;
    this.labels = new Labels(settings.warn);
  }

  originOf(token: Token): Origin {
    return this.#origins.get(token) ?? this.current;
  }

  place(token: Token, origin: Origin): Token {
    this.#origins.set(token, origin);
    return token;
  }

  /** The origin of a position in the inline text that is being parsed. */
  at({ src, pos }: { src: string; pos: number }): Origin {
    const { place, isGenerated, lines } = this.current;
    if (isGenerated) return this.current;
    const line = place.line + src.slice(0, pos).split("\n").length - 1;
    // The text has lost its margins and its inline code, so the column is found by what is written there.
    const [written] = /^[ -~]*/.exec(src.slice(pos, pos + 16))!;
    return {
      ...this.current,
      place: { ...place, line, column: Math.max(0, lines?.[line - 1]?.indexOf(written) ?? 0) + 1 },
    };
  }

  /** A token of inline Markdown. With `isPlain`, HTML in it is text. */
  inline(content: string, origin: Origin, isPlain: boolean = false): Token {
    return this.place(Object.assign(new Token("inline", "", 0), { content, children: [], meta: { isPlain } }), origin);
  }

  warn(message: string, { place }: Origin, hint?: string): void {
    this.settings.warn(message, place, hint);
  }

  /** Notes markup that only HTML output renders. Markdown output is warned once of each kind. */
  needsHtml(what: string, origin: Origin): void {
    if (this.settings.format === "html" || this.#told.has(what)) return;
    this.#told.add(what);
    this.warn(
      `In Markdown output, ${what} stay as they are written.`,
      origin,
      "End the output in .html to render them.",
    );
  }
}

/** A token of finished HTML. */
export function raw(html: string): Token {
  return Object.assign(new Token("raw", "", 0), { content: html });
}
