import { tableFromArrays, tableFromJSON } from "apache-arrow";
import { csvParseRows } from "d3-dsv";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { withoutArrow } from "../../ts/cli/formats/arrow.ts";
import { csvLines } from "../../ts/cli/formats/csv.ts";
import { jsonPieces } from "../../ts/cli/formats/json.ts";
import { toRows } from "../../ts/cli/formats/rows.ts";

const json = (value: unknown): string => [...jsonPieces(value, "mark")].join("");
const csv = (value: unknown): string => [...csvLines(toRows(withoutArrow(value)), false)].join("");

describe("JSON", () => {
  test("plain data reads back equal", () => {
    const same = fc.property(fc.jsonValue(), (value) => void expect(JSON.parse(json(value))).toEqual(value));
    fc.assert(same, { seed: 3 });
  });

  test.each([
    [undefined, { $type: "undefined" }],
    [NaN, { $type: "number", value: "NaN" }],
    [-0, -0],
    [2n ** 70n, { $type: "bigint", value: "1180591620717411303424" }],
    [new Date(0), "1970-01-01T00:00:00.000Z"],
    [new Map([[1, new Set(["a"])]]), { $type: "Map", entries: [[1, { $type: "Set", values: ["a"] }]] }],
    [/a/g, { $type: "RegExp", source: "a", flags: "g" }],
    [Buffer.from("hi"), { $type: "Buffer", base64: "aGk=" }],
    [Float64Array.of(1.5, Infinity), [1.5, { $type: "number", value: "Infinity" }]],
    [{ $type: "mine" }, { $type: "Object", entries: [["$type", "mine"]] }],
  ])("%o is written as %j", (value, written) => {
    expect(JSON.parse(json(value))).toEqual(written);
  });

  test("a cycle points to where it starts, and a shared object is written twice", () => {
    const [shared, loop] = [{ n: 1 }, { self: {} }];
    loop.self = loop;
    expect(JSON.parse(json({ "a/b": loop, twice: [shared, shared] }))).toEqual({
      "a/b": { self: { $type: "cycle", path: "/a~1b" } },
      twice: [{ n: 1 }, { n: 1 }],
    });
  });

  test("depth is not limited by the stack", () => {
    let nested: unknown[] = [];
    for (let depth = 1; depth < 50_000; depth++) nested = [nested];
    expect(json(nested)).toBe("[".repeat(50_000) + "]".repeat(50_000));
  });
});

describe("CSV", () => {
  test.each([
    ["records, with every key", [{ a: 1 }, { b: 'x,"y"' }], 'a,b\n1,\n,"x,""y"""\n'],
    ["a family of tables", [[{ a: 1 }], [{ a: 2 }]], "a\n1\n2\n"],
    ["columns", { a: [1, 2], b: Int8Array.of(3, 4) }, "a,b\n1,3\n2,4\n"],
    ["an Arrow table", tableFromArrays({ a: Int32Array.of(1, 2) }), "a\n1\n2\n"],
    ["a family of Arrow tables", [tableFromJSON([{ a: 1 }]), tableFromJSON([{ a: 2 }])], "a\n1\n2\n"],
    ["nested Arrow columns", tableFromJSON([{ a: [1], b: { c: 2 } }]), 'a,b\n[1],"{""c"":2}"\n'],
    ["one record", { a: 1, b: { c: [2] } }, 'a,b\n1,"{""c"":[2]}"\n'],
    ["a matrix", [[1, 2], [3]], "1,2\n3\n"],
    ["a list with a gap", [1, null], 'value\n1\n""\n'],
    ["a Map", new Map([["k", 1]]), "key,value\nk,1\n"],
    ["a number", -1.5, "value\n-1.5\n"],
    ["no rows", [], ""],
  ])("%s", (_, value, text) => {
    expect(csv(value)).toBe(text);
  });

  test.each(["=1+1", "+1+1", "-1+1", "@SUM(A1)", "\t=1", "\r=1", "  =1", "\n=1", "＝1"])("%j stays text", (cell) => {
    expect(csvParseRows(csv([{ [cell]: cell }]))).toEqual([[`'${cell}`], [`'${cell}`]]);
  });

  test("numbers stay numbers", () => {
    expect(csv([{ a: -3, b: "-2.5e-3", c: -4n, d: -Infinity }])).toBe("a,b,c,d\n-3,-2.5e-3,-4,'-Infinity\n");
  });
});
