import { EventEmitter } from "node:events";
import { expect, test } from "vitest";
import { ValueError } from "../../ts/values/error.ts";
import { bytesOf, tableOf } from "./support.ts";

const hex = (value: unknown): string => bytesOf(value).toString("hex");

function dictionaryMode(): object {
  const object: Record<string, number> = { gone: 0, a: 1, b: 2 };
  delete object.gone;
  return object;
}

test.each<[string, unknown, unknown]>([
  ["an integer held as a double", [0.5, 1, 2].slice(1), [1, 2]],
  ["a string held in two bytes", "€abcdefghijklmnopqrstuvwxyz".slice(1), "abcdefghijklmnopqrstuvwxyz"],
  ["an object held as a dictionary", dictionaryMode(), { a: 1, b: 2 }],
  ["a NaN with another payload", new Float64Array(new BigUint64Array([0xfff8000000000123n]).buffer)[0], Number.NaN],
  ["Buffers from the pool", [Buffer.from("a"), Buffer.from("b")], [Buffer.alloc(1, "a"), Buffer.alloc(1, "b")]],
  ["part of a larger buffer", Int32Array.of(9, 1, 2).subarray(1), Int32Array.of(1, 2)],
])("%s encodes like its equal", (_, a, b) => {
  expect(hex(a)).toBe(hex(b));
});

test("values that a program can tell apart encode differently", () => {
  const part = {};
  const values = [
    [0, -0, 0n, "0", "", null, undefined, Number.NaN, false, 1, "1", "\ud800", "\udc00", "\ufffd", new Date(0)],
    [[], {}, Object.create(null), new Map(), new Set(), [undefined], Array.from<unknown>({ length: 0 }).concat([0])],
    [
      Object.assign([], { length: 1 }),
      { a: undefined },
      { a: 1, b: 2 },
      { b: 2, a: 1 },
      new Set([1, 2]),
      new Set([2, 1]),
    ],
    [new Int32Array(1), new Float32Array(1), new Uint8Array(4), Buffer.alloc(4), new ArrayBuffer(4), /a/, /a/g],
    [[part, part], [{}, {}], ["ab", "c"], ["a", "bc"], Object.defineProperty({}, "a", { value: undefined })],
  ].flat();
  expect(new Set(values.map(hex)).size).toBe(values.length);
});

test("the bytes of the format do not drift", () => {
  const value = [{ a: 1.5 }, { a: -300 }, "é", new Map([[null, 10n]]), Uint16Array.of(1)];
  const parts = [
    "0e05",
    "0c010109016106000000000000f83f",
    "0c0105ac02",
    "0902c3a9",
    "0f01010709016100",
    "150602010000",
  ];
  expect(hex(value)).toBe(`${parts.join("")}00`);
});

test("a path can be found in the bytes, wherever it stands", () => {
  const root = "/données/my project";
  for (const value of [root, { [root]: 1 }, `\ud800${root}`, new Error(root), `${"x".repeat(70_000)}${root}`]) {
    expect(bytesOf(value).includes(root)).toBe(true);
  }
});

class Account {
  #balance = 0;
  balance(): number {
    return this.#balance;
  }
}
class Savings extends Account {}
class Feed extends EventEmitter {}
const getter = {
  get total(): never {
    throw new Error("the getter ran");
  },
};

test.each<[string, unknown, string]>([
  [".model.predict", { model: { predict: () => 1 } }, "a function"],
  ["", () => 1, "a function"],
  ['[1]["a b"]', [0, { "a b": Symbol("s") }], "a symbol"],
  ['.get("k").values()[1]', new Map([["k", new Set([1, new WeakMap()])]]), "an instance of WeakMap"],
  [".keys()[0]", new Map([[Math.abs, 1]]), "a function"],
  [".fit", { fit: Promise.resolve() }, "await"],
  [".a.total", { a: getter }, "a getter"],
  ["[Symbol(id)]", { [Symbol("id")]: 1 }, "a symbol as its key"],
  [".scale", Object.assign(Array.from({ length: 500 }, Number), { scale: Math.abs }), "a function"],
  [".p", { p: new Proxy({}, {}) }, "a Proxy"],
  [".n", { n: Object(1) }, "an instance of Number"],
  [".o", { o: Object.create({ inherited: 1 }) }, "inherits from another object"],
  [".m", { m: Object.create(Map.prototype) }, "cannot be recreated"],
  [".s", { s: new SharedArrayBuffer(1) }, "SharedArrayBuffer"],
  [".cause", new Error("e", { cause: new URLSearchParams() }), "not one of the project's classes"],
  ["[0]", [new Savings()], "Savings, which has #private state"],
  ["[0]", [new Feed()], "Feed, which extends EventEmitter"],
])("refuses, at '%s', what would not read back (%#)", (path, value, what) => {
  const store = (): unknown => bytesOf(value, tableOf(Account, Savings, Feed));
  expect(store).toThrow(ValueError);
  expect(store).toThrow(expect.objectContaining({ path, message: expect.stringContaining(`${path || "it"} is `) }));
  expect(store).toThrow(what);
  expect(store).toThrow("`format`");
  expect(hex(1)).toBe("81");
});
