import pl from "nodejs-polars";

/** The mean delay for each value of one column, and of all flights for a value that was never seen. */
export interface Model {
  by: string;
  overall: number;
  means: pl.DataFrame;
}

/** Each mean is drawn toward the overall one, as if `shrink` more flights had had that delay. */
export function fit(hours: pl.DataFrame, by: string, shrink: number): Model {
  const [flights, minutes] = [pl.col("flights"), pl.col("minutes")];
  const overall = hours.getColumn("minutes").sum() / hours.getColumn("flights").sum();
  const expected = minutes
    .sum()
    .add(shrink * overall)
    .div(flights.sum().add(shrink));
  return { by, overall, means: hours.groupBy(by).agg(expected.alias("expected")) };
}

/** The root mean square error of an hour's mean delay, in minutes, weighted by its flights. */
export function errorOf({ by, overall, means }: Model, hours: pl.DataFrame): number {
  const [flights, minutes] = [pl.col("flights"), pl.col("minutes")];
  const miss = minutes.div(flights).sub(pl.col("expected").fillNull(overall));
  const squares = hours.join(means, { on: by, how: "left" }).select(miss.pow(2).mul(flights).alias("square"));
  return Number(Math.sqrt(squares.getColumn("square").sum() / hours.getColumn("flights").sum()).toFixed(3));
}
