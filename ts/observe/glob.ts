// `glob`, which depends on the names that match and on no others.
import { readdirSync } from "node:fs";
import { globSync } from "tinyglobby";
import { native } from "../native/addon.ts";
import { observer } from "../plan/observer.ts";

/** Syntax beyond the core's patterns: groups, ranges, classes by name, escapes, and braces around a slash. */
const BEYOND_CORE = /[()\\]|\{[^}]*(\/|\.\.)|\[:|(^|\/)!/;

/** Patterns of one name each, which match all that a search for `pattern` can take from the folders it lists. */
function filtersOf(pattern: string): (string | undefined)[] {
  const parts = pattern.split("/").filter((part) => part !== "");
  if (BEYOND_CORE.test(pattern) || parts.at(-1) === "**") return [undefined];
  const firstOpen = parts.findIndex((part) => /[*?[{]/.test(part));
  const folders = parts.slice(firstOpen, -1).map((part) => (part === "**" ? "*/" : `${part}/`));
  return [...folders, parts.at(-1)];
}

export function glob(patterns: readonly string[], ignore: readonly string[]): string[] {
  const excluded = [...ignore, ...patterns.filter(isNegated).map((pattern) => pattern.slice(1))];
  const found = patterns.filter((pattern) => !isNegated(pattern)).flatMap((pattern) => search(pattern, excluded));
  return [...new Set(found)].sort();
}

const isNegated = (pattern: string): boolean => /^!(?!\()/.test(pattern);

function search(pattern: string, ignore: string[]): string[] {
  const lister = observer();
  const list = (folder: string, options: { withFileTypes: true }): unknown => {
    for (const filter of filtersOf(pattern)) lister?.noteListing(folder, filter);
    const read = (): unknown => readdirSync(folder, options).filter(({ name }) => !native.isLitter(name));
    return lister ? lister.unobserved(read) : read();
  };
  const fs = { readdirSync: list as typeof readdirSync };
  return globSync(pattern, { ignore, fs, expandDirectories: false, absolute: pattern.startsWith("/") });
}
