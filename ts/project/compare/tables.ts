// How two tables differ. Rows are compared by hash, so only those that are shown are held in memory.
import { inspect } from "node:util";
import type { TableDiff } from "../../protocol/experiments.ts";
import { viewTable } from "../../values/tables/view.ts";
import { brief } from "./brief.ts";

const SHOWN_ROWS = 20;
const BLOCK = 8192;
/** A key is an id column, or up to this many of the first columns. */
const KEY_COLUMNS = 3;
const ID = /^(?:id|key|name)$|[_ ]id$/i;
const NONE = -1;

export interface Table {
  columns: string[];
  height: number;
  rows(start: number, end: number): unknown[][];
}

type Fields = Record<string, unknown>;

const isRecord = (value: unknown): value is Fields => Object.prototype.toString.call(value) === "[object Object]";

/** A table of a package, or an array of records. */
export function asTable(value: unknown): Table | undefined {
  const view = viewTable(value);
  if (view)
    return { columns: view.columns.map(({ name }) => name), height: view.height, rows: (a, b) => view.rows(a, b) };
  if (!Array.isArray(value) || value.findIndex((row) => !isRecord(row)) >= 0) return undefined;
  const keys = new Set<string>();
  for (const row of value) for (const key of Object.keys(row)) keys.add(key);
  const columns = [...keys];
  const cells = (row: Fields): unknown[] => columns.map((key) => (Object.hasOwn(row, key) ? row[key] : undefined));
  return { columns, height: value.length, rows: (start, end) => value.slice(start, end).map(cells) };
}

function cellText(cell: unknown): string {
  if (typeof cell !== "object") return `${typeof cell} ${String(cell)}`;
  return inspect(cell, { depth: null, maxArrayLength: null, maxStringLength: null, sorted: true });
}

/** 53 bits of two multiplicative hashes. */
function hashCells(texts: string[], places: number[]): number {
  let [low, high] = [0x811c9dc5, 0x9e3779b9];
  for (const place of places) {
    const text = texts[place];
    for (let at = -1; at < text.length; at++) {
      const unit = at < 0 ? 0x10000 + text.length : text.charCodeAt(at);
      low = Math.imul(low ^ unit, 0x01000193);
      high = Math.imul(high ^ unit, 0x85ebca6b);
      high ^= high >>> 15;
    }
  }
  return (high >>> 0) * 2 ** 21 + (low >>> 11);
}

/** For each set of columns, the hash of each row's cells in them. */
function hashRows(table: Table, sets: string[][]): Float64Array[] {
  const places = sets.map((columns) => columns.map((column) => table.columns.indexOf(column)));
  const hashes = sets.map(() => new Float64Array(table.height));
  for (let start = 0; start < table.height; start += BLOCK) {
    table.rows(start, Math.min(start + BLOCK, table.height)).forEach((row, at) => {
      const texts = row.map(cellText);
      for (let set = 0; set < sets.length; set++) hashes[set][start + at] = hashCells(texts, places[set]);
    });
  }
  return hashes;
}

function candidateKeys(shared: string[]): string[][] {
  const leading = shared.slice(0, Math.min(KEY_COLUMNS, shared.length - 1)).map((_, at) => shared.slice(0, at + 1));
  return [
    ...shared
      .filter((name) => ID.test(name))
      .slice(0, 1)
      .map((name) => [name]),
    ...leading,
  ];
}

function isUnique(hashes: Float64Array): boolean {
  return hashes.toSorted().every((hash, at, sorted) => at === 0 || hash !== sorted[at - 1]);
}

/** For each row of `to`, a row of `from` with its hash that no other took, or `NONE`. Rows in place pair first. */
function pairEqual(from: Float64Array, to: Float64Array): Int32Array {
  const partners = Int32Array.from(to, (hash, row) => (from[row] === hash ? row : NONE));
  const [first, next] = [new Map<number, number>(), new Int32Array(from.length)];
  for (let row = from.length - 1; row >= 0; row--) {
    if (partners[row] === row) continue;
    next[row] = first.get(from[row]) ?? NONE;
    first.set(from[row], row);
  }
  for (let row = 0; row < to.length; row++) {
    if (partners[row] !== NONE) continue;
    partners[row] = first.get(to[row]) ?? NONE;
    if (partners[row] !== NONE) first.set(to[row], next[partners[row]]);
  }
  return partners;
}

function takenBy(partners: Int32Array, height: number): Uint8Array {
  const taken = new Uint8Array(height);
  for (const partner of partners) if (partner !== NONE) taken[partner] = 1;
  return taken;
}

/** Pairs rows by the first key that is unique and that most of them share; else equal rows, then rows in place. */
function pairRows(keys: string[][], from: Float64Array[], to: Float64Array[]): { key: string[]; partners: Int32Array } {
  const [fromRows, toRows] = [from.at(-1)!, to.at(-1)!];
  for (const [at, key] of keys.entries()) {
    if (!isUnique(from[at]) || !isUnique(to[at])) continue;
    const partners = pairEqual(from[at], to[at]);
    const paired = partners.filter((partner) => partner !== NONE).length;
    if (2 * paired > Math.min(fromRows.length, toRows.length)) return { key, partners };
  }
  const partners = pairEqual(fromRows, toRows);
  const taken = takenBy(partners, fromRows.length);
  const isInPlace = (row: number): boolean => fromRows.length === toRows.length && !taken[row];
  return { key: [], partners: partners.map((partner, row) => (partner === NONE && isInPlace(row) ? row : partner)) };
}

function recordAt(table: Table, row: number): Fields {
  const [cells] = table.rows(row, row + 1);
  return Object.fromEntries(table.columns.map((column, at) => [column, cells[at]]));
}

function shownCells(record: Fields, columns: string[] = Object.keys(record)): Fields {
  return Object.fromEntries(columns.map((column) => [column, brief(record[column])]));
}

export function compareTables(from: Table, to: Table): TableDiff {
  const shared = to.columns.filter((column) => from.columns.includes(column));
  const keys = candidateKeys(shared);
  const [fromHashes, toHashes] = [from, to].map((table) => hashRows(table, [...keys, shared]));
  const { key, partners } = pairRows(keys, fromHashes, toHashes);
  const counts = { added: 0, removed: 0, changed: 0 };
  const rows: TableDiff["rows"] = [];
  const note = (change: keyof typeof counts, row: number, sides: () => object): void => {
    counts[change]++;
    if (rows.length < SHOWN_ROWS) rows.push({ change, row, ...sides() });
  };
  const changedCells = (row: number): object => {
    const [before, after] = [recordAt(from, partners[row]), recordAt(to, row)];
    const columns = shared.filter((name) => key.includes(name) || cellText(before[name]) !== cellText(after[name]));
    return { from: shownCells(before, columns), to: shownCells(after, columns) };
  };
  partners.forEach((partner, row) => {
    if (partner !== NONE && fromHashes.at(-1)![partner] !== toHashes.at(-1)![row])
      note("changed", row, () => changedCells(row));
  });
  takenBy(partners, from.height).forEach((isTaken, row) => {
    if (!isTaken) note("removed", row, () => ({ from: shownCells(recordAt(from, row)) }));
  });
  partners.forEach((partner, row) => {
    if (partner === NONE) note("added", row, () => ({ to: shownCells(recordAt(to, row)) }));
  });
  return {
    from: { rows: from.height, columns: from.columns.length },
    to: { rows: to.height, columns: to.columns.length },
    addedColumns: to.columns.filter((column) => !shared.includes(column)),
    removedColumns: from.columns.filter((column) => !shared.includes(column)),
    key,
    ...counts,
    reordered: partners.filter((partner) => partner !== NONE).some((partner, at, all) => partner < all[at - 1]),
    rows,
  };
}
