/** V8 refuses a `Map` of more than 2^24 entries. */
const MAP_LIMIT = 2 ** 23;
/** How many shapes with the same first key are remembered. */
const RIVALS = 16;

/** Numbers objects in the order they are met. */
export class ObjectNumbers {
  /** Most values hold no object twice. Until one does, a set is enough, and it costs one look-up where a map costs two. */
  #distinct: Set<object> | undefined = new Set();
  readonly #maps: Map<object, number>[] = [];
  #count = 0;

  /** The number of an object met before. A new one gets the next number, and the result is undefined. */
  meet(object: object): number | undefined {
    const distinct = this.#distinct;
    if (distinct) {
      const size = distinct.size;
      if (size < MAP_LIMIT && distinct.add(object).size > size) return undefined;
      this.#distinct = undefined;
      for (const earlier of distinct) this.#add(earlier);
    }
    for (const numbers of this.#maps) {
      const known = numbers.get(object);
      if (known !== undefined) return known;
    }
    this.#add(object);
    return undefined;
  }

  #add(object: object): void {
    if (this.#count % MAP_LIMIT === 0) this.#maps.push(new Map());
    this.#maps[this.#maps.length - 1].set(object, this.#count++);
  }
}

interface Shape {
  keys: string[];
  number: number;
}

/** Numbers lists of keys from 1, so that rows spell theirs once. The numbers depend only on the lists and their order. */
export class ShapeNumbers {
  #byFirstKey: Map<string, Shape[]> | undefined;
  #last: Shape | undefined;
  #count = 0;

  /** The number of a list that is remembered. */
  find(keys: string[]): number | undefined {
    if (!this.#last || sameKeys(this.#last.keys, keys)) return this.#last?.number;
    if (!this.#byFirstKey) this.#index(this.#last);
    const shape = this.#byFirstKey!.get(keys[0])?.find((rival) => sameKeys(rival.keys, keys));
    return shape && (this.#last = shape).number;
  }

  /** Gives the next number to a list that `find` did not know, or with no list, to one that is not to be remembered. */
  add(keys?: string[]): number {
    const number = ++this.#count;
    if (!keys) return number;
    this.#last = { keys, number };
    if (this.#byFirstKey) this.#index(this.#last);
    return number;
  }

  #index(shape: Shape): void {
    if (!this.#byFirstKey || this.#byFirstKey.size === MAP_LIMIT) this.#byFirstKey = new Map();
    const rivals = this.#byFirstKey.get(shape.keys[0]) ?? [];
    this.#byFirstKey.set(shape.keys[0], [shape, ...rivals.slice(0, RIVALS - 1)]);
  }
}

/** Whether two lists have the same keys in the same order. */
export function sameKeys(a: string[], b: string[]): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}
