import { deepStrictEqual } from "node:assert";
import { inspect } from "node:util";
import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { decode, encode } from "../../ts/values/codec.ts";
import { bytesOf, roundTrip, sourceOf, tableOf } from "./support.ts";

class Point {
  x: unknown;
  constructor(x: unknown) {
    this.x = x;
  }
}
const classes = tableOf(Point);

const text = fc.oneof(
  fc.string({ unit: "binary", maxLength: 80, size: "max" }),
  fc.string({ unit: fc.constantFrom("a", "\ud800", "\udc00", "\ufeff", "\0") }),
  fc.constantFrom("__proto__", "constructor", "0", "length"),
);
const { anyValue } = fc.letrec((tie) => ({
  anyValue: fc.oneof(
    { maxDepth: 4 },
    fc.oneof(
      fc.constantFrom(undefined, null, true, false, -0, Number.NaN, -(2 ** 31), 2 ** 31),
      fc.double(),
      fc.integer(),
      fc.bigInt(),
      text,
      fc.date({ noInvalidDate: true }),
      fc.float64Array(),
      fc.float32Array(),
      fc.int16Array(),
      fc.uint8ClampedArray(),
      fc.bigInt64Array(),
      fc.uint8Array().map((bytes) => Buffer.from(bytes)),
      fc.uint8Array().map((bytes) => bytes.buffer),
      fc.uint8Array().map((bytes) => new DataView(bytes.buffer)),
      fc.webUrl().map((url) => new URL(url)),
    ),
    fc.array(tie("anyValue")),
    fc.sparseArray(tie("anyValue")),
    fc.dictionary(text, tie("anyValue")),
    fc.array(fc.tuple(tie("anyValue"), tie("anyValue"))).map((entries) => new Map(entries)),
    fc.array(tie("anyValue")).map((items) => new Set(items)),
    tie("anyValue").map((x) => new Point(x)),
    tie("anyValue").map((cause) => new RangeError("out", { cause })),
    tie("anyValue").map((twice) => [twice, { twice }]),
  ),
}));
const show = (value: unknown): string => inspect(value, { depth: null, maxArrayLength: null });

describe("any supported value", () => {
  test("reads back equal, and encodes to the same bytes again", () => {
    const property = fc.property(anyValue, (value) => {
      const bytes = bytesOf(value, classes);
      for (const back of [decode(bytes, classes), decode(sourceOf(bytes), classes)]) {
        deepStrictEqual(back, value);
        expect(show(back)).toBe(show(value));
        expect(bytesOf(back, classes).equals(bytes)).toBe(true);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  test("reads back when it spans many blocks and windows", () => {
    const values = fc.sample(anyValue, { seed: 2, numRuns: 200 });
    const rows = Array.from({ length: 40_000 }, (_, i) => ({
      i,
      x: i / 7,
      'a"\n': `é${i}`,
      long: "ab".repeat(i % 40),
    }));
    const large = [
      "€".repeat(200_001),
      new Float64Array(100_000).fill(0.5),
      new Int32Array(5000).fill(7),
      rows,
      values,
    ];
    deepStrictEqual(roundTrip(large, classes), large);
  });

  test("keeps the shape of any graph of references", () => {
    const edges = fc.array(fc.tuple(fc.nat(399), fc.nat(399)), { minLength: 400, maxLength: 400 });
    const property = fc.property(edges, (pairs) => {
      const nodes = pairs.map(() => ({ left: {}, right: {} }));
      pairs.forEach(([left, right], i) => Object.assign(nodes[i], { left: nodes[left], right: nodes[right] }));
      const back = roundTrip(nodes);
      const places = new Map<object, number>(back.map((node, i) => [node, i]));
      expect(back.map(({ left, right }) => [places.get(left), places.get(right)])).toEqual(pairs);
    });
    fc.assert(property, { seed: 3, numRuns: 20 });
  });
});

test("nesting has no limit", () => {
  let list: unknown = "end";
  for (let i = 0; i < 30_000; i++) list = { next: [new Map([[0, new Point(list)]])] };
  let depth = 0;
  type Link = { next: Map<number, Point>[] };
  for (let at = roundTrip(list, classes); at !== "end"; at = (at as Link).next[0].get(0)!.x) depth++;
  expect(depth).toBe(30_000);
});

test.each([3, 1000])("an array of %i keeps its named properties", (length) => {
  const rows = Object.assign(Array.from({ length }, String), { columns: ["a"] });
  const typed = Object.assign(new Float32Array(length), { shape: [length] });
  const quiet = Object.defineProperty(Array.from({ length }, String), "note", { value: 1 });
  const back = roundTrip({ rows, typed, quiet });
  expect([back.rows.columns, back.typed.shape]).toEqual([["a"], [length]]);
  expect(Object.getOwnPropertyDescriptor(back.quiet, "note")).toMatchObject({ value: 1, enumerable: false });
});

test("a vast sparse array stays small", () => {
  const sparse = [1];
  sparse[4e9] = 2;
  expect(bytesOf(sparse).length).toBeLessThan(40);
  expect(Object.entries(roundTrip(sparse))).toEqual(Object.entries(sparse));
});

test("a __proto__ key stays a key, in the first row and the thousandth", () => {
  const back = roundTrip(Array.from({ length: 1000 }, () => JSON.parse('{"__proto__":{"admin":true}}')));
  expect(back.every((row) => row.admin === undefined && Object.hasOwn(row, "__proto__"))).toBe(true);
});

test("dates, patterns and matches keep all their state", () => {
  const pattern = /(?<letter>b)\//dgu;
  const match = pattern.exec("ab/");
  const back = roundTrip({ pattern, match, invalid: new Date(Number.NaN) });
  deepStrictEqual([back.pattern, back.match], [pattern, match]);
  expect([back.pattern.lastIndex, back.invalid.getTime()]).toEqual([3, Number.NaN]);
});

test("errors keep their type, stack, cause and properties", () => {
  const error = Object.assign(new AggregateError([new TypeError("a")], "all", { cause: 1 }), { code: 7 });
  const back = roundTrip(error);
  expect(back).toBeInstanceOf(AggregateError);
  expect([back.stack, back.message, back.cause, Object.keys(back)]).toEqual([error.stack, "all", 1, ["code"]]);
  expect(back.errors[0]).toBeInstanceOf(TypeError);
});

test("an error that Node threw reads back", async () => {
  const [{ reason }] = (await Promise.allSettled([(async () => Buffer.alloc(-1))()])) as PromiseRejectedResult[];
  expect(roundTrip(reason)).toBeInstanceOf(RangeError);
  expect(roundTrip(reason)).toMatchObject({ code: "ERR_OUT_OF_RANGE", message: reason.message });
});

test("instances read back without running constructors or setters", () => {
  let calls = 0;
  class Tally extends Map<string, number> {
    override set(key: string, value: number): this {
      calls++;
      return super.set(key, value);
    }
  }
  class Failure extends TypeError {}
  class Series extends Array {}
  class Samples extends Float64Array {}
  class Scaled extends Point {
    set unit(_: string) {
      calls++;
    }
  }
  const scaled = Object.defineProperty(new Scaled(1), "unit", { value: "m", enumerable: true });
  const value = [new Tally([["a", 1]]), new Failure("no"), Series.from([1, 2]), new Samples(300), scaled];
  calls = 0;
  deepStrictEqual(roundTrip(value, tableOf(Tally, Failure, Series, Samples, Scaled, Point)), value);
  expect(calls).toBe(0);
});

test("built-ins of a vm context read back as this context's", () => {
  deepStrictEqual(roundTrip(runInNewContext("({ a: [new Date(5)] })")), { a: [new Date(5)] });
});

describe("binary data", () => {
  test("views that overlap still do", () => {
    const buffer = new ArrayBuffer(64);
    const back = roundTrip({ bytes: new Uint8Array(buffer, 5, 20), words: new Uint32Array(buffer, 8, 8) });
    back.words[0] = 0x01010101;
    expect([...back.bytes.subarray(2, 8)]).toEqual([0, 1, 1, 1, 1, 0]);
    const whole = roundTrip({ buffer, view: new DataView(buffer, 3) });
    expect(whole.view.buffer).toBe(whole.buffer);
  });

  test("a large array is its own chunk, and is read straight into place", () => {
    const array = new Float64Array(1 << 18);
    expect(encode({ array }, classes).filter((chunk) => chunk.buffer === array.buffer)).toHaveLength(1);
    const source = sourceOf(bytesOf(array));
    const filled: ArrayBufferLike[] = [];
    const read = (into: Uint8Array): void => source.read((filled.push(into.buffer), into));
    const back = decode({ size: source.size, read }, classes) as Float64Array;
    expect(filled).toContain(back.buffer);
  });

  test("the result shares nothing with the bytes", () => {
    const bytes = bytesOf(Buffer.from("abc"));
    const back = decode(bytes, classes);
    bytes.fill(0);
    expect(String(back)).toBe("abc");
  });
});

describe("damage", () => {
  test("is reported by the source, whatever the bytes seemed to say", () => {
    const bytes = bytesOf(["text", new Map([[1, { a: 2n }]]), new Uint8Array(300_000)]);
    for (let at = 0; at < 30; at++) {
      const broken = Buffer.from(bytes);
      broken[at] ^= 0x5a;
      expect(() => decode(sourceOf(broken, true), classes)).toThrow("the checksum is wrong");
    }
  });

  test("bytes that are cut short or run on are refused", () => {
    const bytes = bytesOf({ a: ["text", 1.5] });
    for (let size = 0; size < bytes.length; size++) {
      expect(() => decode(bytes.subarray(0, size), classes)).toThrow("malformed");
    }
    expect(() => decode(Buffer.concat([bytes, bytes]), classes)).toThrow("malformed");
  });
});
