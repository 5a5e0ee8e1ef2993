import { sep } from "node:path";
import { viewOf } from "./binary.ts";
import { decoderNamed } from "./codecs/codecs.ts";
import { malformed, type Reader } from "./reader.ts";
import { Shape } from "./shape.ts";
import { ERROR_TYPES, Tag } from "./tags.ts";
import type { ValueContext } from "./types.ts";

/** Reads one value that an `Encoder` wrote. */
export class Decoder {
  readonly #in: Reader;
  readonly #context: ValueContext;
  /** By their numbers. A plain object that is still being read is `null` until something refers to it. */
  readonly #objects: (object | null)[] = [];
  readonly #shapes: Shape[] = [];
  readonly #prototypes: object[] = [];
  readonly #regions: ArrayBuffer[] = [];
  readonly #later: [object, number][] = [];
  readonly #codecs: ((data: unknown) => unknown)[] = [];
  #laterRead = 0;

  constructor(input: Reader, context: ValueContext) {
    this.#in = input;
    this.#context = context;
  }

  read(): unknown {
    const root = this.next();
    this.#readLater();
    if (this.#in.remaining > 0) throw malformed();
    return root;
  }

  /** The next value. */
  next(): unknown {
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
        return this.#reference(this.#in.count());
      case Tag.Coded:
        return this.#coded();
      case Tag.InStore:
        return this.#inStore();
      default:
        return this.#object(tag);
    }
  }

  #readLater(): void {
    while (this.#laterRead < this.#later.length) this.#body(...this.#later[this.#laterRead++]);
  }

  #coded(): unknown {
    const number = this.#objects.push(null) - 1;
    const decode = (this.#codecs[this.#in.count()] ??= this.#newCodec());
    const data = this.next();
    this.#readLater();
    return (this.#objects[number] = decode(data) as object);
  }

  /** The hash is there only to change the value's. A value may outlive an edit of its codec, as of its class. */
  #newCodec(): (data: unknown) => unknown {
    const [name] = [this.#string(), this.#string()];
    return decoderNamed(name, this.#context);
  }

  #inStore(): string {
    const folder = found(this.#context.storeFolders?.()[this.#in.count()]);
    return Array.from({ length: this.#in.size() }, () => this.#string()).join(folder + sep);
  }

  #string(): string {
    const text = this.next();
    if (typeof text !== "string") throw malformed();
    return text;
  }

  #pieces(): string {
    const pieces = Array.from({ length: this.#in.size() }, () => this.next());
    return pieces.map((piece) => (typeof piece === "number" ? String.fromCharCode(piece) : piece)).join("");
  }

  #reference(number: number): object {
    return found(this.#objects[number]) ?? (this.#objects[number] = {});
  }

  #plain(): object {
    const number = this.#objects.push(null) - 1;
    const object = this.#shape()?.create(this) ?? {};
    const promised = this.#objects[number];
    if (promised) return Object.defineProperties(promised, Object.getOwnPropertyDescriptors(object));
    return (this.#objects[number] = object);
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
        // oxlint-disable-next-line unicorn/no-new-array -- the array is to have holes until it is filled
        return new Array(this.#in.count());
      case Tag.Map:
        return new Map();
      case Tag.Set:
        return new Set();
      case Tag.Date:
        return new Date(this.next() as number);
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
      for (let left = this.#in.size(); left > 0; left--) Map.prototype.set.call(object, this.next(), this.next());
    } else if (tag === Tag.Set) {
      for (let left = this.#in.size(); left > 0; left--) Set.prototype.add.call(object, this.next());
    }
    this.#shape()?.fill(object, this);
  }

  #elements(array: unknown[]): void {
    for (let i = 0; i < array.length; i++) {
      const tag = this.#in.byte();
      if (tag === Tag.Hole) return;
      array[i] = this.#value(tag);
    }
  }

  #shape(): Shape | undefined {
    const number = this.#in.count();
    return number === 0 ? undefined : (this.#shapes[number - 1] ??= this.#newShape());
  }

  #newShape(): Shape {
    const keys: string[] = [];
    let hidden: Set<string> | undefined;
    for (let left = this.#in.size(); left > 0; left--) {
      const tag = this.#in.byte();
      const key = String(tag === Tag.Hidden ? this.next() : this.#value(tag));
      if (tag === Tag.Hidden) (hidden ??= new Set()).add(key);
      keys.push(key);
    }
    return new Shape(keys, hidden);
  }

  #prototype(): object {
    return (this.#prototypes[this.#in.count()] ??= this.#context.resolve(this.#string(), this.#string()));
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

/** A real error with no properties of its own. */
function blankError(name: string): object {
  const error = new Error();
  delete error.stack;
  return Object.setPrototypeOf(error, (globalThis as unknown as Record<string, ErrorConstructor>)[name].prototype);
}
