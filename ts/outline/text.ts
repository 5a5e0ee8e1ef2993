import { readFileSync } from "node:fs";
import { relative, sep } from "node:path";
import { type Place, RmakeError } from "../protocol/errors.ts";

/**
 * A text file in UTF-8 or UTF-16, without its byte-order mark, and with `\n` line ends. Any other encoding is refused
 * under `name`, since the single-byte ones cannot be told apart.
 */
export function readText(path: string, name: string): string {
  const bytes = readFileSync(path);
  const encoding = encodingOf(bytes);
  const decode = (fatal: boolean): string => new TextDecoder(encoding, { fatal }).decode(bytes).replace(/\r\n?/g, "\n");
  try {
    return decode(true).replaceAll("\0", "\uFFFD");
  } catch {
    const text = decode(false);
    throw new RmakeError({
      code: "BROKEN_PLAN",
      message: `${name} is not ${encoding === "utf-8" ? "UTF-8" : "valid UTF-16"}`,
      hint: "It may be in Windows-1252 or another older encoding. Save it as UTF-8.",
      places: [placeAt(name, text, text.indexOf("\uFFFD"))],
    });
  }
}

// UTF-16 without a mark shows by the zero half of its first character.
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second > 0)) return "utf-16be";
  return "utf-8";
}

/** The place of an offset in a file's text. */
export function placeAt(file: string, text: string, offset: number): Place {
  const lines = text.slice(0, offset).split("\n");
  return { file, line: lines.length, column: lines[lines.length - 1].length + 1 };
}

/** The path from a folder to a file, with `/`. */
export function pathFrom(folder: string, path: string): string {
  return relative(folder, path).split(sep).join("/");
}

/** The specifier by which a module in `folder` imports a file. */
export function specifierFrom(folder: string, path: string): string {
  const name = pathFrom(folder, path);
  return name.startsWith("../") ? name : `./${name}`;
}

/** Whether a specifier is a path from the importing module. */
export function isRelative(specifier: string): boolean {
  return /^\.\.?(\/|$)/.test(specifier);
}

/** A Markdown fence that `code` cannot close. */
export function fenced(info: string, code: string): string {
  const longest = (code.match(/`{3,}/g) ?? []).reduce((most, run) => Math.max(most, run.length), 2);
  const fence = "`".repeat(longest + 1);
  return `${fence}${info}\n${code.replace(/\n$/, "")}\n${fence}`;
}
