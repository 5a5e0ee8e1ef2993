// How two values differ, place by place.
import { inspect, isDeepStrictEqual, types } from "node:util";
import { structuredPatch } from "diff";
import type { ChangedField, TableDiff } from "../../protocol/experiments.ts";
import { brief } from "./brief.ts";
import { asTable, compareTables } from "./tables.ts";

const SHOWN_FIELDS = 50;
const DIFF_MS = 1000;
const ABSENT = Symbol("absent");

function keyPath(key: string): string {
  return /^[\p{L}_$][\p{L}\p{N}_$]*$/u.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`;
}

/** The parts of a value by the paths to them, if it is made of parts. */
function partsOf(value: object): Map<string, unknown> | undefined {
  if (types.isMap(value)) return new Map(Array.from(value, ([key, item]) => [`.get(${inspect(key)})`, item]));
  if (types.isSet(value)) return new Map(Array.from(value, (item) => [`.has(${inspect(item)})`, true]));
  if (Object.prototype.toString.call(value) !== "[object Object]") return undefined;
  return new Map(Object.entries(value).map(([key, item]) => [keyPath(key), item]));
}

const isList = (value: unknown): value is ArrayLike<unknown> => Array.isArray(value) || types.isTypedArray(value);

function textDiff(from: string, to: string): string | undefined {
  const patch = structuredPatch("", "", `${from}\n`, `${to}\n`, "", "", { context: 3, timeout: DIFF_MS });
  const hunks = patch?.hunks.flatMap(({ oldStart, oldLines, newStart, newLines, lines }) => [
    `@@ -${oldStart},${oldLines} +${newStart},${newLines} @@`,
    ...lines,
  ]);
  return hunks && `${hunks.join("\n")}\n`;
}

function isAlike({ added, removed, changed, reordered, addedColumns, removedColumns }: TableDiff): boolean {
  return added + removed + changed + addedColumns.length + removedColumns.length === 0 && !reordered;
}

class Comparison {
  readonly fields: ChangedField[] = [];
  more: number = 0;
  /** Pairs that were compared already, so that a cycle ends. */
  readonly #seen = new Map<object, Set<object>>();
  readonly #pending: [string, unknown, unknown][] = [];

  constructor(from: unknown, to: unknown) {
    this.#pending.push(["", from, to]);
    while (this.#pending.length > 0) {
      const start = this.#pending.length - 1;
      this.#compare(...this.#pending.pop()!);
      // The parts were pushed in order, and are taken from the end.
      for (const part of this.#pending.splice(start).reverse()) this.#pending.push(part);
    }
  }

  #compare(path: string, from: unknown, to: unknown): void {
    if (Object.is(from, to)) return;
    const areObjects = typeof from === "object" && typeof to === "object" && from !== null && to !== null;
    if (areObjects && (this.#wasSeen(from, to) || this.#compareParts(path, from, to))) return;
    if (areObjects && isDeepStrictEqual(from, to)) return;
    this.#note(path, () => {
      const areTexts = typeof from === "string" && typeof to === "string" && (from + to).includes("\n");
      const diff = areTexts ? textDiff(from, to) : undefined;
      if (diff) return { diff };
      return { ...(from !== ABSENT && { from: brief(from) }), ...(to !== ABSENT && { to: brief(to) }) };
    });
  }

  #wasSeen(from: object, to: object): boolean {
    const partners = this.#seen.get(from) ?? new Set();
    this.#seen.set(from, partners);
    return partners.size === partners.add(to).size;
  }

  /** False if the two are not made of the same sort of parts. */
  #compareParts(path: string, from: object, to: object): boolean {
    const fromTable = asTable(from);
    const toTable = fromTable && asTable(to);
    if (fromTable && toTable) {
      const table = compareTables(fromTable, toTable);
      if (!isAlike(table)) this.#note(path, () => ({ table }));
    } else if (from.constructor?.name !== to.constructor?.name) return false;
    else if (isList(from) && isList(to)) {
      for (let at = 0; at < Math.max(from.length, to.length); at++) {
        const [before, after] = [from, to].map((list) => (at < list.length ? list[at] : ABSENT));
        if (Object.is(before, after)) continue;
        // A long list of numbers is only counted.
        if (at > SHOWN_FIELDS && this.#pending.length > SHOWN_FIELDS && typeof after !== "object") this.more++;
        else this.#pending.push([`${path}[${at}]`, before, after]);
      }
    } else {
      const [before, after] = [partsOf(from), partsOf(to)];
      if (!before || !after) return false;
      for (const key of new Set([...after.keys(), ...before.keys()])) {
        const [a, b] = [before, after].map((parts) => (parts.has(key) ? parts.get(key) : ABSENT));
        this.#pending.push([path + key, a, b]);
      }
    }
    return true;
  }

  #note(path: string, describe: () => Omit<ChangedField, "path">): void {
    if (this.fields.length < SHOWN_FIELDS) this.fields.push({ path: path.replace(/^\./, ""), ...describe() });
    else this.more++;
  }
}

/** The first places in which two values differ, and how many more there are. */
export function compareValues(from: unknown, to: unknown): { fields: ChangedField[]; more: number } {
  const { fields, more } = new Comparison(from, to);
  return { fields, more };
}
