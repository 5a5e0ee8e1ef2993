/** V8 refuses a `Map` of more than 2^24 entries. */
const MAP_LIMIT = 2 ** 23;
/** How many shapes with the same first key are remembered. */
const RIVALS = 16;

/** Numbers objects in the order they are met. */
export class ObjectNumbers {
  readonly #full: Map<object, number>[] = [];
  #numbers = new Map<object, number>();
  #count = 0;

  /** The number of an object met before. A new one gets the next number, and the result is undefined. */
  meet(object: object): number | undefined {
    let known = this.#numbers.get(object);
    for (let i = 0; known === undefined && i < this.#full.length; i++) known = this.#full[i].get(object);
    if (known !== undefined) return known;
    if (this.#numbers.size === MAP_LIMIT) {
      this.#full.push(this.#numbers);
      this.#numbers = new Map();
    }
    this.#numbers.set(object, this.#count++);
    return undefined;
  }
}

interface Shape {
  keys: string[];
  number: number;
}

/** Numbers lists of keys from 1, so that rows spell theirs once. The numbers depend only on the lists and their order. */
export class ShapeNumbers {
  readonly #byFirstKey = new Map<string, Shape[]>();
  #count = 0;

  /** The number of a list that is remembered. */
  find(keys: string[]): number | undefined {
    const rivals = this.#byFirstKey.get(keys[0]);
    if (rivals) for (const shape of rivals) if (sameKeys(shape.keys, keys)) return shape.number;
    return undefined;
  }

  /** Gives a list the next number. */
  add(keys: string[]): number {
    if (this.#byFirstKey.size === MAP_LIMIT) this.#byFirstKey.clear();
    const rivals = this.#byFirstKey.get(keys[0]) ?? [];
    this.#byFirstKey.set(keys[0], [{ keys, number: ++this.#count }, ...rivals.slice(0, RIVALS - 1)]);
    return this.#count;
  }
}

/** Whether two lists have the same keys in the same order. */
export function sameKeys(a: string[], b: string[]): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}
