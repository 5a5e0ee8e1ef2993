import stringWidth from "string-width";
import type { Status } from "../project/results.ts";
import { countsOf, isGroup, sizeOf, type Node } from "./model.ts";

const LABEL_COLUMNS = 44;
const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#39;" };

export const STATUS_WORDS: Record<Status, string> = {
  current: "up to date",
  outdated: "outdated",
  maybe: "may run",
  new: "new",
  failed: "failed",
};

/** Writes out control characters, direction overrides and what XML cannot hold, as `\u001b` and so on. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Cs}\u2028-\u202e\u2066-\u2069\ufffe\uffff]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** One line of text for an element or an attribute, in HTML or XML. */
export function markup(text: string): string {
  return printable(text).replace(/[&<>"']/g, (character) => ENTITIES[character]);
}

/** A node's whole name as it is shown. */
export function titleOf(node: Node): string {
  return printable(node.kind === "function" ? `${node.name}()` : node.name);
}

/** The title, cut in the middle if it is long: members differ at their ends. */
export function labelOf(node: Node): string {
  const title = titleOf(node);
  if (title.length <= LABEL_COLUMNS) return title;
  const characters = [...title];
  const half = LABEL_COLUMNS / 2;
  if (characters.length <= LABEL_COLUMNS) return title;
  return `${characters.slice(0, half - 1).join("")}…${characters.slice(-half).join("")}`;
}

/** The line under a name: a target's state, time and size, or a group's counts. */
export function captionOf(node: Node): string {
  if (isGroup(node)) return groupCaption(node);
  if (node.kind !== "target") return "";
  const facts = node.status === "current" ? [] : [node.status && STATUS_WORDS[node.status]];
  if (node.seconds !== undefined) facts.push(duration(node.seconds));
  if (node.size !== undefined && facts.length < 2) facts.push(bytes(node.size));
  return facts.filter(Boolean).join(" · ");
}

function groupCaption(node: Node): string {
  const size = sizeOf(node);
  if (size === 0) return node.status === "current" ? "no members" : "members not known yet";
  const [status, count] = countsOf(node)[0];
  if (status === "current") return `${integer(size)} ${size === 1 ? "member" : "members"}`;
  return `${integer(count)} of ${integer(size)} ${STATUS_WORDS[status]}`;
}

/** How many monospaced columns a text takes. */
export function columns(text: string): number {
  return /^[ -~·…]*$/.test(text) ? text.length : stringWidth(text);
}

/** `100,000`. */
export function integer(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}

/** `12 ms`, `3.4 s`, `2.5 min` or `1.2 h`. */
export function duration(seconds: number): string {
  if (seconds < 0.001) return "<1 ms";
  if (seconds < 0.9995) return `${Math.round(seconds * 1000)} ms`;
  if (seconds < 60) return `${seconds.toFixed(1)} s`;
  return seconds < 3600 ? `${(seconds / 60).toFixed(1)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** `812 B` or `3.4 MB`, in powers of 1,000. */
export function bytes(size: number): string {
  if (size < 1000) return `${size} B`;
  const power = Math.min(4, Math.floor(Math.log10(size) / 3));
  return `${(size / 1000 ** power).toFixed(1)} ${"kMGT"[power - 1]}B`;
}
