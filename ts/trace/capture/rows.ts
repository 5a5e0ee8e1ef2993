// A long array of plain data becomes one hash, not a node for each row and number.
import { types } from "node:util";
import { hashText } from "../../loader/portable.ts";
import { native } from "../../native/addon.ts";
import { markedPaths } from "./marked.ts";
import type { Traversal } from "./traversal.ts";

/** How many values a row may hold. Rows that share a larger object are traced one by one, and it only once. */
const MAX_ROW = 256;
const BLOCK_CHARACTERS = 1 << 16;

class RowPrinter {
  budget = 0;
  readonly #walk: Traversal;

  constructor(walk: Traversal) {
    this.#walk = walk;
  }

  /** A text that no other value has, unless the value is more than plain data. */
  print(value: unknown): string | undefined {
    if (--this.budget < 0) return undefined;
    switch (typeof value) {
      case "string":
        return markedPaths(value, this.#walk.options.files).length > 0 ? undefined : JSON.stringify(value);
      case "number":
        return Object.is(value, -0) ? "-0" : String(value);
      case "bigint":
        return `${value}n`;
      case "object":
        return value === null ? "null" : this.#object(value);
      case "function":
      case "symbol":
        return undefined;
      default:
        return String(value);
    }
  }

  #object(object: object): string | undefined {
    if (types.isProxy(object) || this.#walk.options.declarationOf(object) !== undefined) return undefined;
    const prototype: unknown = Object.getPrototypeOf(object);
    const isArray = prototype === Array.prototype && Array.isArray(object) && object.length <= this.budget;
    const isDate = prototype === Date.prototype && types.isDate(object);
    if (
      (prototype !== Object.prototype && !isArray && !isDate) ||
      this.#walk.recording.opaque.owners.hasHistory(object)
    )
      return undefined;
    let text = isDate ? `D${object.getTime()}{` : isArray ? "A{" : "{";
    for (const key of Reflect.ownKeys(object)) {
      const property = Object.getOwnPropertyDescriptor(object, key)!;
      const printed = typeof key === "string" && "value" in property ? this.print(property.value) : undefined;
      if (printed === undefined) return undefined;
      text += `${JSON.stringify(key)}${property.enumerable ? ":" : ";"}${printed},`;
    }
    return `${text}}`;
  }
}

/** The hash of an array's items, if they are all small and plain. */
export function hashRows(walk: Traversal, rows: unknown[]): string | undefined {
  if (Array.prototype.findIndex.call(rows, (row) => typeof row !== "number" || Number.isNaN(row)) < 0) {
    return `numbers ${native.hashBytes(new Uint8Array(Float64Array.from(rows as number[]).buffer))}`;
  }
  const printer = new RowPrinter(walk);
  let [hashes, block] = ["", ""];
  for (let i = 0; i < rows.length; i++) {
    printer.budget = MAX_ROW;
    const printed = printer.print(rows[i]);
    if (printed === undefined) return undefined;
    block += `${walk.leaves.portable(printed)},`;
    if (block.length > BLOCK_CHARACTERS) [hashes, block] = [hashes + hashText(block), ""];
  }
  return `rows ${hashText(`${hashes} ${block}`)}`;
}
