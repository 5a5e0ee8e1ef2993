import type { Binary } from "../binary.ts";
import { builtInCodec, tableCodec } from "../codecs/built-in.ts";
import { Encoder } from "../encoder.ts";
import { explain } from "../error.ts";
import type { Kind } from "../kinds.ts";
import { Refusal } from "../refusal.ts";
import { BINARY_TYPES, Tag } from "../tags.ts";
import type { KnownCodec, ValueContext } from "../types.ts";
import { Writer } from "../writer.ts";

/** The key of the method by which an object chooses what is hashed. */
export const CUSTOM: unique symbol = Symbol.for("rmake.digest.custom");

const REMEDY = "Hash a part of the value without it, or give its class a `[digest.custom]()` method.";
/** Arrays of bytes are not rounded, and neither are those of bigints. */
const ROUNDED_TYPES = /^(Float|Int|Uint)(16|32|64)Array$/;

type Round = ((value: number) => number) | undefined;
type Customised = { [CUSTOM]?: unknown };

/** A `digest.custom` method may itself take a digest, so there can be several writers at work. */
const idleWriters: Writer[] = [];

/** Gives `use` the bytes that stand for a value in a hash. They are valid only during that call. */
export function withSerialized<T>(
  value: unknown,
  round: Round,
  context: ValueContext,
  use: (chunks: Uint8Array[]) => T,
): T {
  const out = idleWriters.pop() ?? new Writer();
  out.leaveOutStore(context);
  try {
    new DigestEncoder(out, context, round).write(value);
    return use(out.take());
  } catch (error) {
    out.take();
    throw error instanceof Refusal ? explain(error, value, "hash the value", REMEDY) : error;
  } finally {
    idleWriters.push(out);
  }
}

/** The store's encoding, less the noise: numbers are rounded, errors have no stack, and objects can stand aside. */
class DigestEncoder extends Encoder {
  protected override readonly withStacks: boolean = false;
  readonly #round: Round;
  readonly #customKinds = new Map<object | null, Kind>();

  constructor(out: Writer, context: ValueContext, round: Round) {
    super(out, context);
    this.#round = round;
  }

  protected override number(value: number): void {
    this.out.number(this.#round ? this.#round(value) : value);
  }

  protected override binary(binary: Binary, type: number): void {
    if (!this.#round || !ROUNDED_TYPES.test(BINARY_TYPES[type])) return super.binary(binary, type);
    this.out.byte(Tag.Binary);
    this.out.byte(type);
    this.out.count(binary.byteLength);
    for (const item of binary as Float64Array) this.number(item);
  }

  protected override kindOf(object: object): Kind {
    if (typeof (object as Customised)[CUSTOM] !== "function") return super.kindOf(object);
    const prototype = Object.getPrototypeOf(object);
    let kind = this.#customKinds.get(prototype);
    if (!kind) {
      const own = prototype && prototype !== Object.prototype ? this.context.identify(prototype) : undefined;
      this.#customKinds.set(prototype, (kind = { tag: Tag.Custom, type: 0, genuine: () => true, class: own }));
    }
    return kind;
  }

  /** `digest` has no project, and knows every class by its name. There only tables need a codec. */
  protected override builtInCodec(object: object): KnownCodec | undefined {
    const { root } = this.context;
    const table = tableCodec(object, root, this.#round);
    if (!table) return root === undefined ? undefined : super.builtInCodec(object);
    const hash = root === undefined ? "" : builtInCodec(object, root)!.hash;
    return { codec: table, hash };
  }

  protected override body(object: object, kind: Kind): void {
    if (kind.tag !== Tag.Custom) return super.body(object, kind);
    const chosen = (object as { [CUSTOM](): unknown })[CUSTOM]();
    if (chosen === object) throw new Refusal(object, "an object whose `digest.custom` method returns itself");
    this.value(chosen);
  }
}
