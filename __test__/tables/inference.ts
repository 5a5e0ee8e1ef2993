// It is only type-checked.
import type { Table } from "apache-arrow";
import type { ColumnTable } from "arquero";
import type { DataFrame, Series } from "nodejs-polars";
import { expectTypeOf } from "vitest";
import { type Codec, defineConfig, group, map, python, split, target, type Target } from "../../ts/entries/index.ts";

declare const [frame, series, arrow, arquero]: [Target<DataFrame>, Target<Series>, Target<Table>, Target<ColumnTable>];
declare const rows: Target<{ year: bigint }[]>;
declare const codec: Codec<URL, string>;

const axes = {
  frame: group(frame, "origin"),
  series: split(series, 2),
  arrow: group(arrow, (row) => row.origin),
  arquero: split(arquero, 2),
  named: group(rows, "year"),
  keyed: group(rows, (row) => row.year),
};
const family = map(axes, (args) => args, { format: "parquet" });
expectTypeOf(family.value[0].frame).toEqualTypeOf<DataFrame>();
expectTypeOf(family.value[0].series).toEqualTypeOf<Series>();
expectTypeOf(family.value[0].arrow).toEqualTypeOf<Table>();
expectTypeOf(family.value[0].arquero).toEqualTypeOf<ColumnTable>();
expectTypeOf(family.value[0].named).toEqualTypeOf<{ year: bigint }[]>();
expectTypeOf(family.paths).toEqualTypeOf<string[]>();
expectTypeOf(target(() => python<number>("m.py", "f", frame.path)).value).toEqualTypeOf<number>();
defineConfig({ codecs: [codec] });

// @ts-expect-error -- the rows have no such column
group(rows, "month");
