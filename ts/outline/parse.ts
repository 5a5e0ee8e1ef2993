import { RmakeError } from "../protocol/errors.ts";
import { type Outline, type Range, outlineScript } from "./outline.ts";
import { placeAt } from "./text.ts";

/** A module's text with its outline. */
export interface Script extends Outline {
  /** Its path, for messages. */
  name: string;
  text: string;
}

/** Parses a module, or throws its syntax error. */
export function parseScript(name: string, text: string): Script {
  const outline = outlineScript(text);
  if (!outline.error) return { ...outline, name, text };
  const { message, start } = outline.error;
  throw new RmakeError({
    code: "BROKEN_PLAN",
    message: `Syntax error: ${message}`,
    places: [placeAt(name, text, start)],
  });
}

/** The text of a range. */
export function textAt({ text }: Script, { start, end }: Range): string {
  return text.slice(start, end);
}
