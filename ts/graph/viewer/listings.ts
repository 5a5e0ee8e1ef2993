// Code, diffs and errors, as the panel shows them.
import hljs from "highlight.js/lib/core";
import markdown from "highlight.js/lib/languages/markdown";
import typescript from "highlight.js/lib/languages/typescript";
import type { Place } from "../../protocol/errors.ts";
import type { Failure } from "../../protocol/events.ts";
import { printable } from "../text.ts";
import { element } from "./dom.ts";

/** Colouring a longer text would make a click feel slow. */
const MOST_COLOURED = 50_000;
const DIFF_CLASSES: Record<string, string> = { "+": "added", "-": "removed", "@": "note", "\\": "note" };

hljs.registerLanguage("typescript", typescript);
hljs.registerLanguage("markdown", markdown);

export function codeBlock(text: string, language: "typescript" | "markdown"): HTMLElement {
  const block = element("pre", "code", text);
  // highlight.js escapes the text that it marks up.
  if (text.length <= MOST_COLOURED) block.innerHTML = hljs.highlight(text, { language }).value;
  return block;
}

/** A unified diff. */
export function diffBlock(diff: string): HTMLElement {
  const block = element("pre", "diff");
  for (const line of diff.trimEnd().split("\n"))
    block.append(element("span", DIFF_CLASSES[line[0]] ?? "", `${line}\n`));
  return block;
}

/** A failure's message, its place, and the frames of its stack. */
export function errorBlock({ message, place, stack = "" }: Failure): HTMLElement {
  const frames = stack.match(/^\s+at .*/gm)?.map((frame) => frame.trim()) ?? [];
  const where = [...(place ? [`${placeText(place)}:${place.column}`] : []), ...(frames.length > 1 ? frames : [])];
  return element("pre", "error", message, ...where.map((line) => element("span", "note", `\n${line}`)));
}

export function placeText({ file, line }: Place): string {
  return printable(`${file}:${line}`);
}
