import type { ErrorData } from "../protocol/errors.ts";

// What other tools call these commands.
const SYNONYMS: Record<string, string> = {
  build: "make",
  run: "make",
  ls: "list",
  status: "outdated",
  show: "read",
  watch: "--watch",
};

function nearest(word: string, commands: readonly string[]): string | undefined {
  if (Object.hasOwn(SYNONYMS, word)) return SYNONYMS[word];
  // Its tables are set up only when there is a mistake to explain.
  const { closest, distance } = require("fastest-levenshtein") as typeof import("fastest-levenshtein");
  const letters = (text: string): string => [...text].toSorted().join("");
  const swapped = commands.find((command) => letters(command) === letters(word));
  const best = swapped ?? closest(word, commands);
  return distance(word, best) <= (swapped || word.length > 5 ? 2 : 1) ? best : undefined;
}

/** A word that is no command is taken for a target's name. If that failed, adds the command it resembles. */
export function withCommandHint(error: ErrorData, words: readonly string[], commands: readonly string[]): ErrorData {
  if (words.length === 0 || !["UNKNOWN_NAME", "NO_PLAN", "USAGE"].includes(error.code)) return error;
  const unknown = (word: string): boolean => error.code !== "UNKNOWN_NAME" || error.message.includes(word);
  const late = words.find((word) => error.code === "UNKNOWN_NAME" && commands.includes(word) && unknown(word));
  const guess = !words[0].startsWith("-") && unknown(words[0]) ? nearest(words[0], commands) : undefined;
  const advice = late
    ? `A command comes before its options: \`rmake ${late} ...\`.`
    : guess && `Did you mean the command \`rmake ${guess}\`?`;
  return advice ? { ...error, hint: error.hint ? `${advice}\n${error.hint}` : advice } : error;
}
