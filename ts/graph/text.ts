import stringWidth from "string-width";
import type { Status } from "../protocol/results.ts";
import { bytes, count, duration, plural } from "../protocol/units.ts";
import { countsOf, isGroup, sizeOf, type Node } from "./model.ts";

const LABEL_COLUMNS = 44;
const ERROR_COLUMNS = 32;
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
  if (node.error) return `failed: ${clipped(printable(node.error.message.split("\n")[0]), ERROR_COLUMNS)}`;
  const facts = node.status === "current" ? [] : [node.status && STATUS_WORDS[node.status]];
  if (node.seconds !== undefined) facts.push(duration(node.seconds));
  if (node.size !== undefined && facts.length < 2) facts.push(bytes(node.size));
  return facts.filter(Boolean).join(" · ");
}

function clipped(text: string, most: number): string {
  const characters = [...text];
  return characters.length > most ? `${characters.slice(0, most - 1).join("")}…` : text;
}

function groupCaption(node: Node): string {
  const size = sizeOf(node);
  if (size === 0) return node.status === "current" ? "no members" : "members not known yet";
  const [status, share] = countsOf(node)[0];
  if (status === "current") return plural(size, "member");
  return `${count(share)} of ${count(size)} ${STATUS_WORDS[status]}`;
}

/** How many monospaced columns a text takes. */
export function columns(text: string): number {
  return /^[ -~·…]*$/.test(text) ? text.length : stringWidth(text);
}
