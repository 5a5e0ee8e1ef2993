import type { ErrorData } from "../protocol/errors.ts";
import { nearest } from "../protocol/nearest.ts";

// What other tools call these commands.
const SYNONYMS: Record<string, string> = {
  build: "make",
  run: "make",
  ls: "list",
  status: "outdated",
  show: "read",
  watch: "--watch",
};

function nearestCommand(word: string, commands: readonly string[]): string | undefined {
  return Object.hasOwn(SYNONYMS, word) ? SYNONYMS[word] : nearest(word, commands);
}

/** A word that is no command is taken for a target's name. If that failed, adds the command it resembles. */
export function withCommandHint(error: ErrorData, words: readonly string[], commands: readonly string[]): ErrorData {
  if (words.length === 0 || !["UNKNOWN_NAME", "NO_PLAN", "USAGE"].includes(error.code)) return error;
  const unknown = (word: string): boolean => error.code !== "UNKNOWN_NAME" || error.message.includes(word);
  const late = words.find((word) => error.code === "UNKNOWN_NAME" && commands.includes(word) && unknown(word));
  const guess = !words[0].startsWith("-") && unknown(words[0]) ? nearestCommand(words[0], commands) : undefined;
  const advice = late
    ? `A command comes before its options: \`rmake ${late} ...\`.`
    : guess && `Did you mean the command \`rmake ${guess}\`?`;
  return advice ? { ...error, hint: error.hint ? `${advice}\n${error.hint}` : advice } : error;
}
