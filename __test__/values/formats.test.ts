import { deepStrictEqual } from "node:assert";
import { createRequire } from "node:module";
import { tableFromArrays, tableFromIPC, type Table } from "apache-arrow";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { decodeAs, encodeAs, type AnyFormat } from "../../ts/values/formats.ts";

const stored = async (format: AnyFormat, value: unknown): Promise<Buffer> =>
  Buffer.concat(await encodeAs(format, value));
const through = async (format: AnyFormat, value: unknown): Promise<unknown> =>
  decodeAs(format, await stored(format, value));

describe("json", () => {
  test("any JSON value reads back", async () => {
    const property = fc.asyncProperty(fc.json(), async (text) => {
      const value = [JSON.parse(text), -0, "\ud800"];
      deepStrictEqual(await through("json", value), value);
    });
    await fc.assert(property, { seed: 4 });
    expect(String(await stored("json", { a: [1] }))).toBe('{"a":[1]}');
  });

  const circle: unknown[] = [];
  circle.push(circle);
  test.each<[unknown, string]>([
    [{ a: [Number.NaN] }, ".a[0] is NaN"],
    [{ a: undefined }, ".a is undefined"],
    [undefined, "it is undefined"],
    [{ when: new Date(0) }, ".when is an instance of Date"],
    [{ n: 1n }, ".n is a bigint"],
    [{ toJSON: () => 1 }, ".toJSON is a function"],
    [Object.assign([1], { columns: [] }), ".columns is a named property"],
    [Object.assign([], { length: 1 }), "[0] is a hole"],
    [circle, "circular"],
  ])("refuses what would not (%#)", async (value, message) => {
    await expect(stored("json", value)).rejects.toThrow(message);
  });
});

describe("arrow", () => {
  const makeTable = (): Table => tableFromArrays({ x: Float64Array.of(1, 2), s: ["a", "b"], t: ["c", "c"] });

  test("a Table reads back, and equal ones have equal bytes", async () => {
    const back = (await through("arrow", makeTable())) as Table;
    expect(back.toArray().map((row) => row.toJSON())).toEqual([
      { x: 1, s: "a", t: "c" },
      { x: 2, s: "b", t: "c" },
    ]);
    expect(await stored("arrow", makeTable())).toEqual(await stored("arrow", makeTable()));
  });

  test("a Table reads back in the copy of the package that is in use, and either copy's can be stored", async () => {
    expect(((await through("arrow", makeTable())) as Table).constructor).toBe(makeTable().constructor);
    const required = createRequire(import.meta.url)("apache-arrow") as { tableFromArrays: typeof tableFromArrays };
    const columns = { s: ["a", "b"] };
    expect(await stored("arrow", required.tableFromArrays(columns))).toEqual(
      await stored("arrow", tableFromArrays(columns)),
    );
  });

  test("rows and columns read back as they were, from a file that Arrow reads", async () => {
    const rows = [
      { n: -0, s: "é", b: true, big: 5n, when: new Date(1e12), none: null },
      { n: null, s: null, b: false, big: -1n, when: null, none: null },
    ];
    const columns = { x: Int16Array.of(1, 2), s: ["a", "b"] };
    for (const value of [rows, Object.assign([{ a: 1 }], { columns: ["a"] }), columns, [], { x: [] }]) {
      deepStrictEqual(await through("arrow", value), value);
    }
    expect(
      tableFromIPC(await stored("arrow", rows))
        .getChild("s")!
        .get(0),
    ).toBe("é");
  });

  test("a Table that is derived from stored rows stays a Table", async () => {
    const table = tableFromIPC(await stored("arrow", [{ a: 1, b: 2 }])).select(["b"]);
    expect(((await through("arrow", table)) as Table).numCols).toBe(1);
  });

  test("a column's name keeps its byte-order mark", async () => {
    deepStrictEqual(await through("arrow", [{ "\uFEFFid": 1 }]), [{ "\uFEFFid": 1 }]);
  });

  test.each<[unknown, string]>([
    [7, "not a Table"],
    [[{ a: 1 }, { b: 1 }], "[1] is not a plain object with the keys of the first row"],
    [[{ a: 1 }, { a: "x" }], ".a is a column of number and string"],
    [{ a: [1], b: [] }, ".b is not as long"],
    [[{ a: 1n }, { a: 2n ** 70n }], "[1].a is data that would not read back"],
    [[{ a: new Date(0) }, { a: new Date(NaN) }], ".a is a column with an invalid Date in row 1"],
    [{ a: new Uint8ClampedArray(1) }, "would not read back"],
  ])("refuses what would not read back (%#)", async (value, message) => {
    await expect(stored("arrow", value)).rejects.toThrow(message);
  });
});

describe("a format of the user's own", () => {
  test("decodes from a copy that starts its own buffer", async () => {
    const format = {
      encode: async (value: Float64Array) => new Uint8Array(value.buffer),
      decode: (bytes: Uint8Array) => new Float64Array(bytes.buffer),
    };
    const bytes = await stored(format, Float64Array.of(1.5));
    (decodeAs(format, bytes) as Float64Array).fill(0);
    expect(decodeAs(format, bytes)).toEqual(Float64Array.of(1.5));
  });

  test("must have both methods, and give bytes", async () => {
    await expect(stored("csv" as never, 1)).rejects.toThrow('must be "json", "arrow", or');
    await expect(stored({ encode: String as never, decode: String }, 1)).rejects.toThrow("returned String");
  });
});
