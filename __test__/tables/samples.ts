import * as arrow from "apache-arrow";
import pl from "nodejs-polars";

/** A frame with a null in a column of every type that Polars can make from JavaScript. */
export function everyPolarsType() {
  const { col } = pl;
  return pl
    .DataFrame({
      text: ["a string that no view holds inline", "\uFEFFé", null, ""],
      float: [1.5, null, NaN, -0],
      list: [[1], null, [2, 3], []],
      instant: [new Date(0), null, new Date(86_400_005), new Date(-1)],
      flag: [true, null, false, true],
      big: [2n ** 62n, null, 1n, 552n],
      n: [1, null, 3, 4],
    })
    .withColumns(
      col("text").cast(pl.Categorical).alias("category"),
      col("instant").cast(pl.Date).alias("day"),
      col("instant").cast(pl.Time).alias("time"),
      col("instant").cast(pl.Datetime("us", "Europe/Paris")).alias("zoned"),
      col("instant").sub(col("instant")).alias("span"),
      col("n").cast(pl.Decimal(10, 2)).alias("money"),
      col("n").cast(pl.Int8).alias("tiny"),
      pl.struct([col("n"), col("text")]).alias("record"),
      pl.lit(null).alias("nothing"),
    );
}

const field = (name: string, type: arrow.DataType) => new arrow.Field(name, type, true);

/** An Arrow table of these numbers in many types. A null is null in each. */
export function arrowOf(numbers: (number | null)[]): arrow.Table {
  const column = (type: arrow.DataType, cell: (n: number) => unknown) =>
    arrow.vectorFromArray(
      numbers.map((n) => (n === null ? null : cell(n))),
      type,
    );
  return new arrow.Table({
    short: column(new arrow.Int16(), (n) => n),
    big: column(new arrow.Int64(), BigInt),
    float: column(new arrow.Float32(), (n) => n / 2),
    flag: column(new arrow.Bool(), (n) => n % 2 === 0),
    text: column(new arrow.Utf8(), (n) => "é".repeat(n)),
    large: column(new arrow.LargeUtf8(), String),
    view: column(new arrow.Utf8View(), (n) => "v".repeat(n * 3)),
    category: column(new arrow.Dictionary(new arrow.Utf8(), new arrow.Int32()), (n) => `c${n % 4}`),
    instant: column(new arrow.TimestampMillisecond("UTC"), (n) => new Date(n)),
    list: column(new arrow.List(field("item", new arrow.Float64())), (n) => Array.from({ length: n % 3 }, () => n)),
    pair: column(new arrow.FixedSizeList(2, field("item", new arrow.Int32())), (n) => [n, -n]),
    record: column(new arrow.Struct([field("n", new arrow.Int32())]), (n) => ({ n })),
  });
}

/** A table's rows, as its own package reads them. */
export function arrowRows(table: arrow.Table): unknown {
  return JSON.parse(JSON.stringify(table.toArray(), (_, value) => (typeof value === "bigint" ? `${value}n` : value)));
}
