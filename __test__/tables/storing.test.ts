import { deepStrictEqual } from "node:assert";
import { DuckDBInstance } from "@duckdb/node-api";
import * as arrow from "apache-arrow";
import * as aq from "arquero";
import * as d3 from "d3";
import fc from "fast-check";
import pl from "nodejs-polars";
import { describe, expect, test } from "vitest";
import { native } from "../../ts/native/addon.ts";
import { digest } from "../../ts/values/digest/index.ts";
import { decodeAs, encodeAs } from "../../ts/values/formats.ts";
import { deepFreeze } from "../../ts/values/freeze.ts";
import { BATCH_ROWS } from "../../ts/values/tables/canonical.ts";
import { viewTable } from "../../ts/values/tables/view.ts";
import { bytesOf, roundTrip } from "../values/support.ts";
import { arrowOf, arrowRows, everyPolarsType } from "./samples.ts";

const FORMATS = [undefined, "arrow", "parquet"] as const;
type Format = (typeof FORMATS)[number];

const stored = async (format: Format, value: unknown) =>
  format ? Buffer.concat(await encodeAs(format, value)) : bytesOf(value);
const through = async <T>(format: Format, value: T) =>
  format ? (decodeAs(format, await stored(format, value)) as T) : roundTrip(value);
const same = async (format: Format, a: unknown, b: unknown) =>
  (await stored(format, a)).equals(await stored(format, b));

async function duckRows(sql: string) {
  const instance = await DuckDBInstance.create(":memory:", { autoinstall_known_extensions: "false" });
  return (await (await instance.connect()).runAndReadAll(sql)).getRowObjects();
}

describe.each(FORMATS)("with the format %s", (format) => {
  test("a Polars frame keeps its types and nulls, also with no rows", async () => {
    for (const frame of [everyPolarsType(), everyPolarsType().head(0)]) {
      const back = await through(format, frame);
      expect(back.dtypes.map(String)).toEqual(frame.dtypes.map(String));
      expect(back.drop("money").toRecords()).toEqual(frame.drop("money").toRecords());
      expect(String(back.select("money"))).toBe(String(frame.select("money")));
    }
  });

  test("a series stays a series, and a column may have the name of a method", async () => {
    const series = await through(format, pl.Series("n", [1, null], pl.Int32));
    expect([pl.Series.isSeries(series), series.name, [...series]]).toEqual([true, "n", [1, null]]);
    const columns = { height: [180], slice: ["a"], columns: [true], "\uFEFFid": [1] };
    expect((await through(format, pl.DataFrame(columns))).toObject()).toEqual(pl.DataFrame(columns).toObject());
  });

  test("equal frames have equal bytes, however they were made", async () => {
    const frame = everyPolarsType();
    const chunked = pl.concat([frame.slice(0, 1), frame.slice(1, 3)], { rechunk: false, how: "vertical" });
    expect(await same(format, frame, chunked)).toBe(true);
    expect(await same(format, frame, pl.concat([frame.reverse(), frame]).slice(4, 4))).toBe(true);
    expect(await same(format, frame, await through(format, frame))).toBe(true);
    expect(await same(format, frame, frame.reverse())).toBe(false);
    const hiding = (n: number) =>
      pl.DataFrame({ a: [n, 2], b: [null, 1] }).select(pl.col("a").add(pl.col("b")).alias("sum"));
    expect(await same(format, hiding(1), hiding(7))).toBe(true);
    expect(await same(format, pl.DataFrame({ a: [2, 1] }).sort("a"), pl.DataFrame({ a: [1, 2] }))).toBe(true);
  });

  test("an Arrow table reads back, with bytes that do not depend on its chunks", async () => {
    const numbers = fc.array(fc.option(fc.nat(9)), { maxLength: 20 });
    const property = fc.asyncProperty(numbers, numbers, numbers, async (before, first, second) => {
      const whole = arrowOf([...first, ...second]);
      const pieced = arrowOf([...before, ...first])
        .concat(arrowOf(second))
        .slice(before.length);
      const back = await through(format, pieced);
      expect(String(back.schema)).toBe(String(whole.schema).replace(format === "parquet" ? "View" : "", ""));
      expect(arrowRows(back)).toEqual(arrowRows(whole));
      expect(await same(format, pieced, whole)).toBe(true);
    });
    await fc.assert(property, { seed: 16, numRuns: 25 });
  });

  test("an arquero table keeps its cells, its typed columns and its grouping", async () => {
    const table = aq
      .table({ 2001: Int32Array.of(3, 1, 2, 9), k: ["b", "a", "b", "c"], at: [new Date(1), null, new Date(2), null] })
      .select("k", "at", "2001")
      .filter(aq.escape((row) => row.k !== "c"))
      .groupby("k");
    const back = await through(format, table);
    expect([back.columnNames(), back.column("2001")]).toEqual([["k", "at", "2001"], Int32Array.of(3, 1, 2)]);
    expect([back.objects(), back.count().objects()]).toEqual([table.objects(), table.count().objects()]);
    expect(await same(format, table, table.reify())).toBe(true);
  });

  test("DuckDB's rows keep their dates, decimals and lists", async () => {
    const rows = await duckRows(`select 552::bigint n, date '2001-02-03' d, timestamp '2001-02-03 04:05:06.789123' t,
      -12.34::decimal(9, 2) m, [date '2001-01-01', null] l, { a: 1.5::double, b: ['x'] } s
      union all select null, null, null, null, null, null`);
    deepStrictEqual(await through(format, rows), rows);
  });
});

test("a table of several batches has one dictionary, and the same bytes for any chunks", () => {
  const n = pl.Series(
    "n",
    Array.from({ length: BATCH_ROWS + 10 }, (_, at) => at >> 10),
    pl.Int32,
  );
  const frame = n.toFrame().withColumns(pl.col("n").cast(pl.Utf8).cast(pl.Categorical).alias("c"));
  const chunked = pl.concat([frame.slice(0, 7), frame.slice(7, BATCH_ROWS + 3)], { rechunk: false, how: "vertical" });
  expect(bytesOf(chunked).equals(bytesOf(frame))).toBe(true);
  expect(roundTrip(frame).tail(1).toRecords()).toEqual([{ n: 256, c: "256" }]);
  expect(roundTrip(frame).frameEqual(frame)).toBe(true);
});

test("an ordered dictionary keeps its order and its unused entries, and a union its cells", () => {
  const type = new arrow.Dictionary(new arrow.Utf8(), new arrow.Int8(), null, true);
  const sizes = new arrow.Table({ size: arrow.vectorFromArray(["small", "medium", "large"], type) }).slice(2);
  const { dictionary } = roundTrip(sizes).getChild("size")!.data[0];
  expect([...dictionary!]).toEqual(["small", "medium", "large"]);

  for (const Union of [arrow.DenseUnion, arrow.SparseUnion]) {
    const union = new Union(
      [0, 1],
      [new arrow.Field("n", new arrow.Float64()), new arrow.Field("s", new arrow.Utf8())],
    );
    const valueToChildTypeId = (_: unknown, value: unknown) => Number(typeof value === "string");
    const builder = arrow.makeBuilder({ type: union, valueToChildTypeId } as never);
    for (const cell of [1, "a", 2]) builder.append(cell);
    const table = new arrow.Table({ either: builder.finish().toVector() });
    expect([...roundTrip(table).getChild("either")!]).toEqual([1, "a", 2]);
  }
});

test("tables stand at any depth, and one that is there twice still is", () => {
  const frame = pl.DataFrame({ a: [1, 2] });
  let deep: object = { table: aq.table({ cell: [{ in: { deeper: [1] } }] }) };
  for (let depth = 0; depth < 97; depth++) deep = { deep };
  const back = roundTrip({ train: frame, folds: new Map([[1, [frame, arrowOf([1])]]]), deep, after: [{ a: 1 }] });
  expect(back.folds.get(1)![0] === back.train).toBe(true);
  expect(arrowRows(back.folds.get(1)![1])).toEqual(arrowRows(arrowOf([1])));
  let end = back.deep;
  while (end.deep) end = end.deep;
  expect([end.table.objects(), back.after]).toEqual([[{ cell: { in: { deeper: [1] } } }], [{ a: 1 }]]);
});

test("an arquero table keeps any cell, its ties, its parameters, and groups that are no column", async () => {
  const table = aq
    .table({ n: [3, 1, 3, 2], any: [undefined, 1n, new Set([1]), "s"] })
    .params({ least: 2 })
    .groupby({ odd: "d.n % 2" })
    .orderby(aq.desc("n"));
  const use = (each: typeof table) => [
    each.derive({ rank: aq.op.rank() }).objects(),
    each.filter("d.n >= $.least").count().objects(),
  ];
  expect(use(roundTrip(table))).toEqual(use(table));
  await expect(stored("parquet", table)).rejects.toThrow(".any is a column of Set and bigint and string");
  await expect(stored("parquet", table.select("n"))).rejects.toThrow(
    'grouped by "odd", which is not one of its columns',
  );
});

test("every value that DuckDB gives reads back", async () => {
  const rows = await duckRows(`select uuid() u, interval 3 day i, 'ab'::blob b, map { 1: [2] } m, '101'::bit bits,
    timetz '01:02:03+04' tz, array_value(1, 2) a, union_value(n := 2) one, 2::hugeint h, (1.5::decimal(4, 1))::variant v`);
  deepStrictEqual(roundTrip(rows), rows);
});

test("d3's maps and sets still find a key by its value", () => {
  const rows = [new Date(1), new Date(1), new Date(2)].map((at) => ({ at }));
  const back = roundTrip([
    d3.rollup(
      rows,
      (group) => group.length,
      (row) => row.at,
    ),
    d3.union([new Date(1)]),
  ] as const);
  expect([back[0].get(new Date(1)), back[1].has(new Date(1))]).toEqual([2, true]);
  expect(() => bytesOf(new d3.InternMap([], JSON.stringify))).toThrow("InternMap, from the package");
});

test("a shared value's tables still work", () => {
  const { frame, table } = deepFreeze({ frame: pl.DataFrame({ a: [1] }), table: aq.table({ a: [2, 1] }).orderby("a") });
  expect([Object.keys(frame), table.objects()]).toEqual([["a"], [{ a: 1 }, { a: 2 }]]);
});

test("a digest follows a table's content, and rounds its floats", () => {
  for (const make of [pl.DataFrame, aq.table, arrow.tableFromArrays]) {
    const [exact, noisy] = [0.3, 0.1 + 0.2].map((x) => make({ x: [x] }));
    expect(digest(exact)).toBe(digest(make({ x: [0.3] })));
    expect(digest(exact)).not.toBe(digest(noisy));
    expect(digest(exact, { digits: 9 })).toBe(digest(noisy, { digits: 9 }));
  }
});

test("a view gives exact, plain cells", () => {
  const view = viewTable(everyPolarsType())!;
  const cells = view.columns.map(({ name, type }, at) => [name, [type, view.rows(2, 3)[0][at]]]);
  expect(Object.fromEntries(cells)).toMatchObject({
    big: ["uint64", 1],
    list: ["list<float64>", [2, 3]],
    instant: ["timestamp[ms]", "1970-01-02T00:00:00.005Z"],
    day: ["date", "1970-01-02"],
    time: ["time", "00:00:00.005"],
    money: ["decimal(10,2)", "3.00"],
    category: ["category<string>", null],
    record: ["struct", { n: 3, text: null }],
  });
  expect([view.height, view.rows(0, 1)[0][5], view.rows(4, 9), viewTable([{}])]).toEqual([4, 2n ** 62n, [], undefined]);
});

test('files of the format "arrow" keep the hashes that version 0.1 gave them', async () => {
  const rows = [
    { n: 1, s: "x", b: true, d: new Date(5) },
    { n: null, s: null, b: false, d: new Date(6) },
  ];
  const hash = async (value: unknown) => native.hashBytes(await stored("arrow", value));
  expect(await hash(arrow.tableFromJSON(rows))).toBe("4b54048bf0c36460393dee8d62420929");
  expect(await hash({ x: Int16Array.of(1), y: ["a"] })).toBe("fb64a2e36fe67875fef6fbc801f26b78");
});
