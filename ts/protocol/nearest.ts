/** The one of `known` that `word` may be a mistyping of. */
export function nearest(word: string, known: readonly string[]): string | undefined {
  if (known.length === 0) return undefined;
  // Its tables are set up only when there is a mistake to explain.
  const { closest, distance } = require("fastest-levenshtein") as typeof import("fastest-levenshtein");
  const letters = (text: string): string => [...text.toLowerCase()].toSorted().join("");
  const swapped = known.find((other) => letters(other) === letters(word));
  const best = swapped ?? closest(word, known);
  return distance(word.toLowerCase(), best.toLowerCase()) <= (swapped || word.length > 5 ? 2 : 1) ? best : undefined;
}
