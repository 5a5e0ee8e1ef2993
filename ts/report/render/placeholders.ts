// While prose is parsed, a placeholder stands for each piece of code. Values take their places only once the page is
// HTML, so that no data is ever read as markup.
import { applyEdits, replace } from "../../outline/edits.ts";
import type { Range } from "../../outline/outline.ts";
import type { Document, Part } from "../document.ts";
import type { Display } from "./display.ts";

/** Placeholders are a number between two of Unicode's noncharacters. */
export const INLINE_MARK = "\uFDD0";
const BLOCK_MARK = "\uFDD1";
const END_MARK = "\uFDD2";
const ANY = /[\uFDD0\uFDD1](\d+)\uFDD2/g;

/** A stretch of a document with placeholders in it. */
export interface Marked {
  text: string;
  /** The document's line for each line of `text`. */
  lines: number[];
}

/** Text in which nothing can be taken for a placeholder. */
export function withoutMarks(text: string): string {
  return text.replace(/[\uFDD0-\uFDD2]/g, "\uFFFD");
}

/** The placeholders of one page. */
export class Placeholders {
  readonly #parts: Part[] = [];
  readonly #displayOf: (part: Part) => Display | undefined;

  constructor(displayOf: (part: Part) => Display | undefined) {
    this.#displayOf = displayOf;
  }

  /** Puts placeholders for the code and includes in a stretch of a document. */
  insert({ text, parts }: Document, range: Range): Marked {
    const edits = parts.flatMap((part) => {
      const isInline = part.kind === "inline" || (part.kind === "span" && part.inHtml);
      if (!isInline && part.kind !== "chunk" && part.kind !== "include") return [];
      // A fence that is not closed ends with a line break, which must stay.
      const written = text.slice(part.start, part.end).replace(/\n$/, "");
      const mark = `${isInline ? INLINE_MARK : BLOCK_MARK}${this.#parts.push(part) - 1}${END_MARK}`;
      return [replace({ start: part.start, end: part.start + written.length }, mark)];
    });
    const marked = applyEdits(withoutMarks(text), edits, range);
    let line = text.slice(0, range.start).split("\n").length;
    const lines = marked.split("\n").map((content) => {
      const first = line++;
      for (const [, index] of content.matchAll(ANY)) {
        const { start, end } = this.#parts[Number(index)];
        line += text.slice(start, end - 1).split("\n").length - 1;
      }
      return first;
    });
    return { text: marked, lines };
  }

  /** The chunk or include that a line stands for. */
  blockAt(line: string): Part | undefined {
    const index = /^\uFDD1(\d+)\uFDD2\s*$/.exec(line)?.[1];
    return index === undefined ? undefined : this.#parts[Number(index)];
  }

  /** `text` with each placeholder replaced by what `write` makes of its part. */
  fill(text: string, write: (part: Part, display: Display | undefined) => string): string {
    return text.replace(ANY, (_, index: string) => {
      const part = this.#parts[Number(index)];
      return write(part, this.#displayOf(part));
    });
  }

  /** `text` with the values that are text, each passed through `escape`. */
  asText(text: string, escape: (value: string) => string = (value) => value): string {
    return this.fill(text, (_, display) => (display?.kind === "text" ? escape(withoutMarks(display.text)) : ""));
  }
}
