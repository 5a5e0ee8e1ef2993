import { createHash } from "node:crypto";
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import type * as Digests from "../../ts/values/digest/index.ts";
import type { Algorithm } from "../../ts/values/digest/index.ts";
import { rig } from "../rig.ts";
import seeded from "./seeded.json" with { type: "json" };
import vectors from "./vectors.json" with { type: "json" };

const { digest, digestEach, digestFile } = createRequire(import.meta.url)("rmake/digest") as typeof Digests;

const ALGORITHMS = [...new Set(vectors.map(({ algo }) => algo as Algorithm))];
const ramp = (size: number): Uint8Array => Uint8Array.from({ length: size }, (_, i) => i % 251);

describe.each(ALGORITHMS)("%s", (algo) => {
  test("matches the reference vectors", () => {
    const cases = vectors.filter((vector) => vector.algo === algo);
    const texts = cases.map(({ text }) => text);
    const expected = cases.map(({ hex }) => hex);
    const project = rig(Object.fromEntries(texts.entries()));
    const paths = texts.map((_, i) => project.path(String(i)));
    expect(texts.map((text) => digest(text, { algo, serialize: false }))).toEqual(expected);
    expect(digestEach(texts, { algo, serialize: false })).toEqual(expected);
    expect(paths.map((path) => digestFile(path, { algo }))).toEqual(expected);
    expect(digestEach(paths, { algo, file: true })).toEqual(expected);
  });

  test("gives one digest whether bytes come whole or in pieces", () => {
    const bytes = ramp(300_001);
    const path = rig({ bytes }).path("bytes");
    for (const [skip, length] of [
      [0, Infinity],
      [7, 200_000],
      [300_000, 9],
      [400_000, 1],
      [3, 0],
    ]) {
      const expected = digest(bytes.slice(skip, skip + length), { algo, serialize: false });
      expect(digest(bytes, { algo, serialize: false, skip, length })).toBe(expected);
      expect(digestFile(path, { algo, skip, length })).toBe(expected);
    }
    const value = ["head", bytes, "tail"];
    expect(digest(value, { algo, skip: 2 })).toBe(digestEach([value], { algo, skip: 2 })[0]);
  });
});

test("seeds match the reference vectors", () => {
  const digests = seeded.map(({ algo, size }) =>
    digest(ramp(size), { algo: algo as Algorithm, serialize: false, seed: 42 }),
  );
  expect(digests).toEqual(seeded.map(({ hex }) => hex));
  expect(digest(1, { seed: 2n ** 64n - 1n })).not.toBe(digest(1, { seed: 2n ** 32n - 1n }));
});

test("the default is xxh3_128, and `raw` gives the bytes", () => {
  expect(digest("abc", { serialize: false })).toBe("06b05ab6733a618578af5f94892f3950");
  const sha = createHash("sha256").update("é").digest();
  expect(digest("é", { algo: "sha256", serialize: false, raw: true })).toEqual(sha);
  expect(digestFile(pathToFileURL(rig({ é: "é" }).path("é")), { algo: "sha256", raw: true })).toEqual(sha);
  expect(digestEach([new ArrayBuffer(0)], { serialize: false })).toEqual([digest("", { serialize: false })]);
});

test("a value counts by its type and content", () => {
  class Point {
    x = 1;
  }
  const make = (): unknown[] => [1, "1", null, Number.NaN, { x: 1 }, new Point(), new Error("a"), new Error("b")];
  expect(new Set(digestEach(make())).size).toBe(make().length);
  expect(make().map((value) => digest(value))).toEqual(digestEach(make()));
});

describe("floating-point noise", () => {
  const same = (a: unknown, b: unknown, options: Digests.DigestOptions): boolean =>
    digest(a, options) === digest(b, options);

  test.each([
    [2, Math.sqrt(2) ** 2],
    [Number("294204.01797389047"), Number("294204.01797389053")],
    [0, -0],
  ])("13 digits make %d equal %d, wherever they stand", (a, b) => {
    for (const wrap of [Number, (x: number) => ({ x: [new Map([[x, x]])] }), (x: number) => Float64Array.of(x)]) {
      expect([same(wrap(a), wrap(b), {}), same(wrap(a), wrap(b), { digits: 13 })]).toEqual([false, true]);
    }
  });

  test("what is not noise still counts", () => {
    expect(same(1.24, 1.26, { digits: 2 })).toBe(false);
    expect(same(1e-300, 2e-300, { digits: 2 })).toBe(false);
    expect(same(Number.MAX_VALUE, Infinity, { digits: 1 })).toBe(false);
    expect(same(new Date(1e12), new Date(1e12 + 1), { digits: 2 })).toBe(false);
    expect(same(Buffer.of(101), Buffer.of(102), { digits: 1 })).toBe(false);
    expect(same(Float32Array.of(1), Float64Array.of(1), { digits: 2 })).toBe(false);
  });

  test("zapsmall zeroes what is below its power of ten", () => {
    expect(same([Math.sin(Math.PI), -9e-8], [0, 0], { zapsmall: 7 })).toBe(true);
    expect(same(1e-7, 0, { zapsmall: 7 })).toBe(false);
  });
});

describe("digest.custom", () => {
  class Model {
    readonly #weight: number;
    readonly predict = (): number => this.#weight;
    constructor(weight: number) {
      this.#weight = weight;
    }
    [digest.custom](): unknown {
      return { weight: this.#weight, inner: digest("a digest within a digest") };
    }
  }

  test("chooses what is hashed, at any depth, and is rounded too", () => {
    const of = (weight: number): string => digest(["a", { model: new Model(weight) }], { digits: 3 });
    expect(of(1)).toBe(of(1.0001));
    expect(of(1)).not.toBe(of(2));
  });

  test("is the remedy for state that cannot be seen", () => {
    class Counter {
      #count = 0;
      next(): number {
        return ++this.#count;
      }
    }
    expect(() => digest({ a: new Counter() })).toThrow(/\.a is an instance of Counter, .*#private.*digest\.custom/);
    expect(() => digest([new WeakMap()])).toThrow("[0] is an instance of WeakMap");
    expect(() => digest({ f: Math.abs })).toThrow(".f is a function");
  });
});

test.each<[() => unknown, string]>([
  [() => digest(1, { algo: "sha3" as never }), '"sha3" is not a digest algorithm. Choose from md5, sha1'],
  [() => digest(1, { algorithm: "md5" } as never), "`algorithm` is not an option"],
  [() => digest(1, "md5" as never), "must be an object"],
  [() => digest(1, { algo: "md5", seed: 1 }), "md5 takes no `seed`"],
  [() => digest(1, { algo: "murmur32", seed: 2 ** 32 }), "from 0 to 2 ** 32 - 1"],
  [() => digest(1, { seed: -1n }), "from 0 to 2 ** 64 - 1"],
  [() => digest(1, { skip: -1 }), "`skip` must be a whole number"],
  [() => digest(1, { digits: 0 }), "`digits` must be a whole number"],
  [() => digest(1, { serialize: false }), "must be a string"],
  [() => digest("1", { serialize: false, digits: 2 }), "does not see"],
  [() => digestFile("no such file"), "Cannot hash no such file: "],
  [() => digestEach("abc"), "takes an array"],
])("a wrong call says what is wrong (%#)", (call, message) => {
  expect(call).toThrow(message);
});

test("plain Node imports it by name", async () => {
  const script = 'import { digest } from "rmake/digest"; console.log(digest({ a: 1 }));';
  const { stdout } = await rig({ "main.mjs": script }, { link: ["rmake"] }).node(["main.mjs"]);
  expect(stdout.trim()).toBe(digest({ a: 1 }));
});

test("the addon outlives the thread that loaded it first", async () => {
  const project = rig(
    {
      "thread.cjs": `require("node:worker_threads").parentPort.postMessage(require("rmake/digest").digest([1]));`,
      "main.mjs": `import { once } from "node:events";
        import { Worker } from "node:worker_threads";
        for (let turn = 0; turn < 3; turn++) await once(new Worker("./thread.cjs").on("message", console.log), "exit");`,
    },
    { link: ["rmake"] },
  );
  expect(await project.node(["main.mjs"])).toMatchObject({ code: 0, stdout: `${digest([1])}\n`.repeat(3) });
});
