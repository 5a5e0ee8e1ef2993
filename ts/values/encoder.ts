import { types } from "node:util";
import { spanOf, type Binary } from "./binary.ts";
import { builtInCodec } from "./codecs/built-in.ts";
import { encodeWith, userCodec } from "./codecs/codecs.ts";
import { Chunks } from "./codecs/chunks.ts";
import { pathTo } from "./path.ts";
import { Refusal } from "./refusal.ts";
import { builtInKind, instanceKind, PLAIN, type Kind } from "./kinds.ts";
import { ObjectNumbers, ShapeNumbers } from "./numbering.ts";
import type { Region } from "./overlap.ts";
import { arrayKeys, binaryKeys, hiddenKeys, refuseSymbols, valueAt, withoutGuards } from "./properties.ts";
import { BINARY_TYPES, Tag } from "./tags.ts";
import type { KnownCodec, ValueContext } from "./types.ts";
import type { Writer } from "./writer.ts";

/** The body of an object nested deeper than this is written after the rest. */
const MAX_DEPTH = 100;

/** Writes one value. Its bytes depend only on what a program can see of it. `Tag` describes them. */
export class Encoder {
  /** All the binary data that was met. */
  readonly binaries: Binary[] = [];
  protected readonly out: Writer;
  protected readonly context: ValueContext;
  protected readonly withStacks: boolean = true;
  readonly #regions: Map<Binary, Region> | undefined;
  readonly #objects = new ObjectNumbers();
  readonly #shapes = new ShapeNumbers();
  readonly #later: [object, Kind][] = [];
  #kinds: Map<object, Kind> | undefined;
  #classNumbers: Map<object, number> | undefined;
  #regionNumbers: Map<Region, number> | undefined;
  #codecNumbers: Map<object, number> | undefined;
  /** The objects whose codec's data is being written. */
  readonly #open: unknown[] = [];
  /** The user's codecs, if there are any. */
  readonly #codecs: readonly KnownCodec[] | undefined;
  #laterWritten = 0;
  #depth = 0;

  constructor(out: Writer, context: ValueContext, regions?: Map<Binary, Region>) {
    this.out = out;
    this.context = context;
    this.#codecs = context.codecs?.length ? context.codecs : undefined;
    this.#regions = regions;
  }

  /** Throws a `Refusal` for what cannot be encoded. */
  write(root: unknown): void {
    this.value(root);
    this.#writeLater();
  }

  protected value(value: unknown): void {
    if (typeof value === "number") this.number(value);
    else if (typeof value === "object" && value !== null) this.#object(value);
    else if (typeof value === "function" && this.#codecs) this.#object(value);
    else writePrimitive(this.out, value);
  }

  protected number(value: number): void {
    this.out.number(value);
  }

  protected kindOf(object: object): Kind {
    const prototype = Object.getPrototypeOf(object);
    if (prototype === Object.prototype) return PLAIN;
    let kind = builtInKind(prototype) ?? this.#kinds?.get(prototype);
    if (kind) return kind;
    const codec = this.builtInCodec(object);
    kind = codec ? { tag: Tag.Coded, type: 0, genuine: () => true, codec } : instanceKind(object, this.context);
    (this.#kinds ??= new Map()).set(prototype, kind);
    return kind;
  }

  protected builtInCodec(object: object): KnownCodec | undefined {
    const isOwn = !types.isProxy(object) && this.context.identify(Object.getPrototypeOf(object));
    return isOwn ? undefined : builtInCodec(object, this.context.root);
  }

  protected binary(binary: Binary, type: number): void {
    const span = spanOf(binary);
    const region = this.#regions?.get(binary);
    this.binaries.push(binary);
    this.out.byte(region ? Tag.View : Tag.Binary);
    this.out.byte(type);
    if (region) {
      this.#region(region);
      this.out.count(span.start - region.start + region.padding);
    }
    this.out.count(span.size);
    if (!region) this.out.span(span);
  }

  protected body(object: object, kind: Kind): void {
    refuseSymbols(object);
    const keys = kind === PLAIN ? Object.getOwnPropertyNames(object) : this.#items(object, kind);
    if (keys.length === 0) return this.out.byte(0);
    const allListed = kind.tag === Tag.Object && Object.keys(object).length === keys.length;
    this.#shape(keys, allListed ? undefined : hiddenKeys(object, keys));
    for (let i = 0; i < keys.length; i++) this.value(valueAt(object, keys[i]));
  }

  #writeLater(): void {
    while (this.#laterWritten < this.#later.length) this.body(...this.#later[this.#laterWritten++]);
  }

  /** The codec `except` is not asked: it has just made this object as its data. */
  #object(object: object, except?: KnownCodec): void {
    const known = this.#objects.meet(object);
    if (known !== undefined) {
      if (this.#open.includes(object))
        throw new Refusal(object, "a value that contains itself, which no codec can decode");
      this.out.byte(Tag.Reference);
      return this.out.count(known);
    }
    const own = this.#codecs && userCodec(this.#codecs, object, except);
    if (own) return this.#coded(object, own, true);
    if (typeof object === "function") refuse(object, "a function");
    if (types.isProxy(object))
      return this.#coded(object, this.builtInCodec(object) ?? refuse(object, "a Proxy"), false);
    const kind = this.kindOf(object);
    if (kind.codec) return this.#coded(object, kind.codec, false);
    if (!kind.genuine(object)) throw new Refusal(object, "a built-in object of a kind that cannot be recreated");
    const deep = this.#depth === MAX_DEPTH;
    if (deep) this.out.byte(Tag.Later);
    if (kind.class) this.#class(kind.class);
    this.#header(object, kind);
    if (deep) return void this.#later.push([object, kind]);
    this.#depth++;
    this.body(object, kind);
    this.#depth--;
  }

  #coded(object: object, known: KnownCodec, isUsers: boolean): void {
    const data = isUsers ? encodeWith(known, object) : known.codec.encode(object);
    if (isUsers) this.context.useCodec?.(known);
    this.out.byte(Tag.Coded);
    if (this.#introduces((this.#codecNumbers ??= new Map()), known)) {
      this.out.string(known.codec.name);
      this.out.string(known.hash);
    }
    this.#open.push(object);
    try {
      if (data instanceof Chunks) this.#chunks(data);
      else if (typeof data === "object" && data !== null) this.#object(data, known);
      else this.value(data);
      this.#writeLater();
    } catch (error) {
      if (!(error instanceof Refusal) || pathTo(object, error.culprit) !== undefined) throw error;
      const path = pathTo(data, error.culprit);
      if (path === undefined) throw error;
      refuse(
        object,
        `a value that the codec "${known.codec.name}" turns into ${path && `data whose ${path} is `}${error.what}`,
      );
    }
    this.#open.pop();
  }

  #chunks(data: Chunks): void {
    this.#objects.meet(data);
    this.out.byte(Tag.Binary);
    this.out.byte(BINARY_TYPES.indexOf("Buffer"));
    this.out.count(data.size);
    for (const chunk of data.chunks) this.out.span(spanOf(chunk));
    this.out.byte(0);
  }

  #header(object: object, { tag, type }: Kind): void {
    const out = this.out;
    if (tag === Tag.Binary) return this.binary(object as Binary, type);
    out.byte(tag);
    switch (tag) {
      case Tag.Array:
        return out.count((object as unknown[]).length);
      case Tag.Date:
        return out.number(Date.prototype.getTime.call(object));
      case Tag.RegExp:
        out.string((object as RegExp).source);
        return out.string((object as RegExp).flags);
      case Tag.Url:
        return out.string((object as URL).href);
      case Tag.Error:
        return out.byte(type);
    }
  }

  /** Writes what an object holds besides properties, and returns the keys of those. */
  #items(object: object, { tag }: Kind): string[] {
    switch (tag) {
      case Tag.Array:
        return arrayKeys(object as unknown[], this.#elements(object as unknown[]));
      case Tag.Binary:
        return binaryKeys(object) ?? refuse(object, "a very long typed array with properties of its own");
      case Tag.Error:
        return Object.getOwnPropertyNames(object).filter((key) => this.withStacks || key !== "stack");
      case Tag.Object:
      case Tag.Bare:
        return Object.getOwnPropertyNames(object);
      case Tag.Map:
        this.out.count(Reflect.get(Map.prototype, "size", object));
        Map.prototype.forEach.call(object, (value, key) => {
          this.value(key);
          this.value(value);
        });
        break;
      case Tag.Set:
        this.out.count(Reflect.get(Set.prototype, "size", object));
        Set.prototype.forEach.call(object, (value) => this.value(value));
    }
    return withoutGuards(object, Object.getOwnPropertyNames(object));
  }

  /** Writes an array up to its first hole, and returns how many items that was. */
  #elements(array: unknown[]): number {
    for (let i = 0; i < array.length; i++) {
      const item = array[i];
      if (item === undefined && !(i in array)) {
        this.out.byte(Tag.Hole);
        return i;
      }
      this.value(item);
    }
    return array.length;
  }

  #shape(keys: string[], hidden: Set<string> | undefined): void {
    const known = hidden ? undefined : this.#shapes.find(keys);
    if (known !== undefined) return this.out.count(known);
    this.out.count(this.#shapes.add(hidden ? undefined : keys));
    this.out.count(keys.length);
    for (const key of keys) {
      if (hidden?.has(key)) this.out.byte(Tag.Hidden);
      this.out.string(key);
    }
  }

  #class(described: { name: string; hash: string }): void {
    this.out.byte(Tag.Instance);
    if (!this.#introduces((this.#classNumbers ??= new Map()), described)) return;
    this.out.string(described.name);
    this.out.string(described.hash);
  }

  #region(region: Region): void {
    if (!this.#introduces((this.#regionNumbers ??= new Map()), region)) return;
    this.out.count(region.padding + region.size);
    for (let i = 0; i < region.padding; i++) this.out.byte(0);
    this.out.span(region);
  }

  /** Writes the number of `thing`, and tells whether it is new. */
  #introduces(numbers: Map<object, number>, thing: object): boolean {
    const isNew = !numbers.has(thing);
    if (isNew) numbers.set(thing, numbers.size);
    this.out.count(numbers.get(thing)!);
    return isNew;
  }
}

/** Writes anything but an object. */
export function writePrimitive(out: Writer, value: unknown): void {
  if (typeof value === "string") out.string(value);
  else if (typeof value === "number") out.number(value);
  else if (typeof value === "boolean") out.byte(value ? Tag.True : Tag.False);
  else if (value === null) out.byte(Tag.Null);
  else if (value === undefined) out.byte(Tag.Undefined);
  else if (typeof value === "bigint") out.bigint(value);
  else throw new Refusal(value, `a ${typeof value}`);
}

function refuse(culprit: unknown, what: string): never {
  throw new Refusal(culprit, what);
}
