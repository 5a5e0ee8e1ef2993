import { readFileSync, statSync } from "node:fs";
import type { Place } from "../protocol/errors.ts";
import { clip, safe, width, withoutPasswords } from "./text.ts";
import type { Paint, Theme } from "./theme.ts";

/** Where text is going: its paints and its width. */
export interface Surface {
  readonly theme: Theme;
  readonly columns: number;
}

const LARGEST_SOURCE = 32 << 20;
const TOKEN = /^(?:[\p{ID_Continue}$]+|"[^"]*"|'[^']*'|`[^`]*`|.)/u;

/** `file:line:column`. */
export function located({ file, line, column }: Place): string {
  return `${safe(file)}:${line}:${column}`;
}

function decode(source: Buffer): string {
  if (source[0] === 0xff && source[1] === 0xfe) return new TextDecoder("utf-16le").decode(source);
  if (source[0] === 0xfe && source[1] === 0xff) return new TextDecoder("utf-16be").decode(source);
  return new TextDecoder().decode(source);
}

// Places are relative to the project root, which is the working directory once a plan is open.
function sourceLine({ file, line }: Place): string | undefined {
  try {
    const found = statSync(file);
    if (!found.isFile() || found.size > LARGEST_SOURCE) return undefined;
    const text = decode(readFileSync(file))
      .split(/\r\n|\r|\n/)
      .at(line - 1);
    return text && withoutPasswords(text);
  } catch {
    return undefined;
  }
}

function shown(text: string): string {
  return safe(text.replaceAll("\t", "  "));
}

/** The part of a line that fits in `room`, and where in it the token at `column` lies. */
function around(text: string, column: number, room: number): { text: string; indent: number; length: number } {
  let before = shown(text.slice(0, column - 1));
  const rest = text.slice(column - 1, column + room * 4);
  if (width(before) > room - 16 && width(before + shown(rest)) > room) before = `…${before.slice(-(room >> 2))}`;
  const indent = width(before);
  const after = clip(shown(rest), room - indent);
  const length = Math.max(1, Math.min(width(shown(TOKEN.exec(rest)?.[0] ?? "")), width(after)));
  return { text: before + after, indent, length };
}

/** A place, its source line, and a mark under the word there. A file that cannot be read leaves the place alone. */
export function excerpt({ theme, columns }: Surface, place: Place & { label?: string }, mark: Paint): string[] {
  const label = place.label ? ` ${safe(place.label)}` : "";
  const text = sourceLine(place);
  if (text === undefined) return [`  ${theme.cyan(located(place))}${label}`];
  const number = String(place.line).padStart(4);
  const part = around(text, Math.max(1, place.column), Math.max(24, Math.min(columns, 160) - number.length - 4));
  const gutter = theme.dim(`${" ".repeat(number.length)} | `);
  const underline = " ".repeat(part.indent) + mark("~".repeat(part.length));
  const labelFits = width(gutter + underline + label) <= columns;
  return [
    `  ${theme.cyan(located(place))}${labelFits ? "" : label}`,
    theme.dim(`${number} | `) + part.text,
    gutter + underline + (labelFits ? mark(label) : ""),
  ];
}
