// Compiled, never run: types.test.ts checks that this file has no type error.
import { expectTypeOf } from "vitest";
import { combine, cross, group, map, reduce, split, target } from "../../ts/entries/index.ts";
import type { Context, Target } from "../../ts/entries/index.ts";

interface Row {
  species: string;
  width: number;
}

const rows = target(async (): Promise<Row[]> => []);
expectTypeOf(rows).toEqualTypeOf<Target<Row[]>>();

const data = map({ n: [48, 64] }, async ({ n }, context) => {
  expectTypeOf(context).toEqualTypeOf<Context>();
  return { n };
});
expectTypeOf(data.value).toEqualTypeOf<{ n: number }[]>();

const reg = cross({ fun: [(x: number) => `${x}`], data }, ({ fun, data: one, n }) => {
  expectTypeOf(one).toEqualTypeOf<{ n: number }>();
  return fun(n);
});
expectTypeOf(reg.value).toEqualTypeOf<string[]>();

const summary = map({ reg, row: rows, other: [rows] }, ({ reg: text, row, other, n }) => {
  expectTypeOf([text, row, other, n] as const).toEqualTypeOf<readonly [string, Row, Row[], number]>();
  return true;
});
for (const { axes, value } of summary.entries()) {
  expectTypeOf([axes.n, value] as const).toEqualTypeOf<readonly [number, boolean]>();
}

const winners = combine(summary, ["n", "row"], (values, keys) => {
  expectTypeOf(values).toEqualTypeOf<boolean[]>();
  expectTypeOf(keys).toEqualTypeOf<{ n: number; row: Row }>();
  return values.length;
});
expectTypeOf(reduce(winners, async (left, right) => left + right)).toEqualTypeOf<Target<number>>();
expectTypeOf(reduce([rows, rows], (left, right) => [...left, ...right])).toEqualTypeOf<Target<Row[]>>();

map({ slice: split(rows, 4), kind: group(rows, (row) => row.species) }, ({ slice, kind }) => {
  expectTypeOf([slice, kind] as const).toEqualTypeOf<readonly [Row[], Row[]]>();
});

// An axis of the family itself hides an inherited one of that name.
map({ data, n: ["text"] }, ({ n }) => expectTypeOf(n).toBeString());

map({ data }, () => [1], {
  id: ({ n }) => n.toFixed(),
  hash: (value) => expectTypeOf(value).toEqualTypeOf<number[]>(),
});

// @ts-expect-error -- an axis is an array
map({ n: 48 }, () => 1);
// @ts-expect-error -- so is the value of a target that is an axis
map({ n: target(() => 48) }, () => 1);
// @ts-expect-error -- there is no such axis
map({ data }, ({ size }) => size);
// @ts-expect-error -- nor such a key
combine(reg, ["size"], () => 1);
// @ts-expect-error -- a group has only the keys it was made by
combine(reg, ["n"], (_, { fun }) => fun);
// @ts-expect-error -- a key is a primitive
group(rows, (row) => row);
// @ts-expect-error -- a join gives what it takes
reduce(reg, (left) => left.length);
