export const PREDICTORS = ["cyl", "disp", "hp", "drat", "wt", "qsec", "vs", "am", "gear", "carb"] as const;

export type Predictor = (typeof PREDICTORS)[number];
export type Pair = [Predictor, Predictor];
export type Car = { model: string; mpg: number } & Record<Predictor, number>;

export interface Fit {
  pair: Pair;
  coefficients: Record<string, number>;
  rmse: number;
  r2: number;
}

export interface Ranked {
  rank: number;
  predictors: string;
  rmse: number;
  r2: number;
}

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
const mean = (values: number[]): number => sum(values) / values.length;
const dot = (a: number[], b: number[]): number => sum(a.map((value, index) => value * b[index]));

/** Every way to choose two items. */
export function pairsOf<T>(items: readonly T[]): [T, T][] {
  return items.flatMap((first, index) => items.slice(index + 1).map((second): [T, T] => [first, second]));
}

/** Fits `mpg ~ x1 + x2` by least squares. Centring the columns leaves two equations in the two slopes. */
export function fitPair(cars: Car[], pair: Pair): Fit {
  const columns = [...pair, "mpg" as const].map((name) => cars.map((car) => car[name]));
  const means = columns.map(mean);
  const [x1, x2, y] = columns.map((column, index) => column.map((value) => value - means[index]));
  const determinant = dot(x1, x1) * dot(x2, x2) - dot(x1, x2) ** 2;
  const b1 = (dot(x2, x2) * dot(x1, y) - dot(x1, x2) * dot(x2, y)) / determinant;
  const b2 = (dot(x1, x1) * dot(x2, y) - dot(x1, x2) * dot(x1, y)) / determinant;
  const residuals = y.map((value, index) => value - b1 * x1[index] - b2 * x2[index]);
  const squares = dot(residuals, residuals);
  return {
    pair,
    coefficients: { "(Intercept)": means[2] - b1 * means[0] - b2 * means[1], [pair[0]]: b1, [pair[1]]: b2 },
    rmse: Math.sqrt(squares / cars.length),
    r2: 1 - squares / dot(y, y),
  };
}

/** The miles per gallon that a fit expects of a car. */
export function predict({ pair, coefficients }: Fit, car: Car): number {
  return coefficients["(Intercept)"] + sum(pair.map((name) => coefficients[name] * car[name]));
}

/** The fits from best to worst. */
export function rank(fits: Fit[]): Ranked[] {
  return fits
    .sort((a, b) => a.rmse - b.rmse)
    .map(({ pair, rmse, r2 }, index) => ({ rank: index + 1, predictors: pair.join(" + "), rmse, r2 }));
}
