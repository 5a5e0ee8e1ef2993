import { viewOf } from "./binary.ts";
import { malformed, type Reader } from "./reader.ts";
import { ERROR_TYPES, Tag } from "./tags.ts";
import type { ClassTable } from "./types.ts";

/** The keys of an object. `assignable` says that none is inherited by a plain object, as `__proto__` is. */
interface Shape {
  keys: string[];
  assignable: boolean;
}

type Bag = Record<string, unknown>;

/** Reads one value that an `Encoder` wrote. */
export class Decoder {
  readonly #in: Reader;
  readonly #classes: ClassTable;
  readonly #objects: object[] = [];
  readonly #shapes: Shape[] = [];
  readonly #prototypes: object[] = [];
  readonly #regions: ArrayBuffer[] = [];
  readonly #later: [object, number][] = [];

  constructor(input: Reader, classes: ClassTable) {
    this.#in = input;
    this.#classes = classes;
  }

  read(): unknown {
    const root = this.#next();
    for (const [object, tag] of this.#later) this.#body(object, tag);
    if (this.#in.remaining > 0) throw malformed();
    return root;
  }

  #next(): unknown {
    return this.#value(this.#in.byte());
  }

  #value(tag: number): unknown {
    if (tag >= Tag.Small) return tag - Tag.Small;
    switch (tag) {
      case Tag.Undefined:
        return undefined;
      case Tag.Null:
        return null;
      case Tag.False:
        return false;
      case Tag.True:
        return true;
      case Tag.Positive:
        return this.#in.count();
      case Tag.Negative:
        return -this.#in.count();
      case Tag.Float:
        return this.#in.float();
      case Tag.String:
        return this.#in.string();
      case Tag.Object:
        return this.#plain();
      case Tag.BigInt:
        return BigInt(`0x${this.#string()}`);
      case Tag.NegativeBigInt:
        return -BigInt(`0x${this.#string()}`);
      case Tag.Pieces:
        return this.#pieces();
      case Tag.Reference:
        return found(this.#objects[this.#in.count()]);
      default:
        return this.#object(tag);
    }
  }

  #string(): string {
    const text = this.#next();
    if (typeof text !== "string") throw malformed();
    return text;
  }

  #pieces(): string {
    const pieces = Array.from({ length: this.#in.size() }, () => this.#next());
    return pieces.map((piece) => (typeof piece === "number" ? String.fromCharCode(piece) : piece)).join("");
  }

  #plain(): object {
    const object: Bag = {};
    this.#objects.push(object);
    this.#properties(object, true);
    return object;
  }

  #object(tag: number): object {
    const later = tag === Tag.Later;
    if (later) tag = this.#in.byte();
    const prototype = tag === Tag.Instance ? this.#prototype() : undefined;
    if (prototype) tag = this.#in.byte();
    const object: object = prototype && tag === Tag.Object ? Object.create(prototype) : this.#header(tag);
    if (prototype && tag !== Tag.Object) Object.setPrototypeOf(object, prototype);
    this.#objects.push(object);
    if (later) this.#later.push([object, tag]);
    else this.#body(object, tag);
    return object;
  }

  #header(tag: number): object {
    switch (tag) {
      case Tag.Object:
        return {};
      case Tag.Bare:
        return Object.create(null);
      case Tag.Array:
        return emptyArray(this.#in.count());
      case Tag.Map:
        return new Map();
      case Tag.Set:
        return new Set();
      case Tag.Date:
        return new Date(this.#next() as number);
      case Tag.RegExp:
        return new RegExp(this.#string(), this.#string());
      case Tag.Url:
        return new URL(this.#string());
      case Tag.Error:
        return blankError(found(ERROR_TYPES[this.#in.byte()]));
      case Tag.Binary:
        return this.#binary();
      case Tag.View:
        return viewOf(this.#in.byte(), { buffer: this.#region(), start: this.#in.count(), size: this.#in.count() });
      default:
        throw malformed();
    }
  }

  #body(object: object, tag: number): void {
    if (tag === Tag.Array) {
      this.#elements(object as unknown[]);
    } else if (tag === Tag.Map) {
      for (let left = this.#in.size(); left > 0; left--) Map.prototype.set.call(object, this.#next(), this.#next());
    } else if (tag === Tag.Set) {
      for (let left = this.#in.size(); left > 0; left--) Set.prototype.add.call(object, this.#next());
    }
    this.#properties(object as Bag, false);
  }

  #elements(array: unknown[]): void {
    for (let i = 0; i < array.length; i++) {
      const tag = this.#in.byte();
      if (tag === Tag.Hole) return;
      array[i] = this.#value(tag);
    }
  }

  /** No setter runs: a key that the object inherits is defined, not assigned. */
  #properties(object: Bag, plain: boolean): void {
    const number = this.#in.count();
    if (number === 0) return;
    const { keys, assignable } = this.#shapes[number - 1] ?? this.#shape();
    for (const key of keys) {
      const tag = this.#in.byte();
      if (tag === Tag.Hidden) define(object, key, this.#next(), false);
      else if (plain ? assignable : !(key in object)) object[key] = this.#value(tag);
      else define(object, key, this.#value(tag), true);
    }
  }

  #shape(): Shape {
    const keys = Array.from({ length: this.#in.size() }, () => this.#string());
    const shape = { keys, assignable: !keys.some((key) => key in Object.prototype) };
    this.#shapes.push(shape);
    return shape;
  }

  #prototype(): object {
    return (this.#prototypes[this.#in.count()] ??= this.#classes.resolve(this.#string(), this.#string()));
  }

  #binary(): object {
    const type = this.#in.byte();
    const size = this.#in.size();
    return viewOf(type, { buffer: this.#in.bytes(size), start: 0, size });
  }

  #region(): ArrayBuffer {
    return (this.#regions[this.#in.count()] ??= this.#in.bytes(this.#in.size()));
  }
}

function found<T>(thing: T | undefined): T {
  if (thing === undefined) throw malformed();
  return thing;
}

function emptyArray(length: number): unknown[] {
  const array: unknown[] = [];
  array.length = length;
  return array;
}

function define(object: object, key: string, value: unknown, enumerable: boolean): void {
  // A RegExp is born with a `lastIndex` that cannot be redefined.
  const born = Object.hasOwn(object, key);
  Object.defineProperty(object, key, born ? { value } : { value, enumerable, writable: true, configurable: true });
}

/** A real error with no properties of its own. */
function blankError(name: string): object {
  const error = new Error();
  delete error.stack;
  return Object.setPrototypeOf(error, (globalThis as unknown as Record<string, ErrorConstructor>)[name].prototype);
}
