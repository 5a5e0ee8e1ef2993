import { tableFromArrays } from "apache-arrow";
import { expect, test } from "vitest";
import { compareValues } from "../../ts/project/compare/values.ts";

const tableOf = (from: unknown, to: unknown) => compareValues(from, to).fields[0]?.table;

test("records differ by field, at any depth", () => {
  const from = {
    same: NaN,
    gone: 1,
    deep: { list: [1, 2], map: new Map([["k", 1n]]) },
    "odd key": new Date(0),
    text: "a\nb",
  };
  const to = {
    same: NaN,
    deep: { list: [1, 3, null], map: new Map([["k", 2n]]) },
    "odd key": new Date(0),
    text: "a\nc",
  };
  expect(compareValues(from, to).fields).toEqual([
    { path: "deep.list[1]", from: 2, to: 3 },
    { path: "deep.list[2]", to: null },
    { path: "deep.map.get('k')", from: "1n", to: "2n" },
    { path: "text", diff: "@@ -1,2 +1,2 @@\n a\n-b\n+c\n" },
    { path: "gone", from: 1 },
  ]);
});

test("cycles end, and long lists are counted", () => {
  const [from, to] = [1, 2].map((n) => {
    const value: Record<string, unknown> = { n };
    return Object.assign(value, { self: value });
  });
  expect(compareValues(from, to).fields).toEqual([{ path: "n", from: 1, to: 2 }]);
  const { fields, more } = compareValues(new Float64Array(1000), new Float64Array(1000).fill(1));
  expect([fields[0].path, fields.length + more]).toEqual(["[0]", 1000]);
});

test("rows pair by a key, so that one new row does not change all below it", () => {
  const from = [
    { city: "a", n: 1, old: 0 },
    { city: "b", n: 2, old: 0 },
    { city: "c", n: 3, old: 0 },
  ];
  const to = [
    { city: "z", n: 9, x: 0 },
    { city: "a", n: 1, x: 0 },
    { city: "b", n: 5, x: 0 },
  ];
  expect(tableOf(from, to)).toMatchObject({
    key: ["city"],
    addedColumns: ["x"],
    removedColumns: ["old"],
    reordered: false,
    rows: [
      { change: "changed", row: 2, from: { city: "b", n: 2 }, to: { city: "b", n: 5 } },
      { change: "removed", row: 2 },
      { change: "added", row: 0 },
    ],
  });
});

test("without a key, equal rows pair first and the rest by their place", () => {
  const rows = (...ns: number[]) => ns.map((n) => ({ n }));
  expect(tableOf(rows(1, 1, 2), rows(1, 1, 3))).toMatchObject({ key: [], changed: 1, added: 0, removed: 0 });
  expect(tableOf(rows(1, 1, 2), rows(1, 2))).toMatchObject({ changed: 0, added: 0, removed: 1 });
  expect(tableOf(rows(1, 2), rows(2, 1))).toMatchObject({ changed: 0, reordered: true });
  expect(tableOf([], rows(1))).toMatchObject({ added: 1, from: { rows: 0 } });
  expect(tableOf(rows(1, 2), rows(1, 2))).toBeUndefined();
});

test("Arrow tables are compared like rows", () => {
  const table = (last: number) =>
    tableFromArrays({
      id: Int32Array.from({ length: 20_000 }, (_, at) => at),
      x: new Float64Array(20_000).fill(last, -1),
    });
  expect(tableOf(table(1), table(2))).toMatchObject({
    changed: 1,
    rows: [{ row: 19_999, from: { x: 1 }, to: { x: 2 } }],
  });
});
