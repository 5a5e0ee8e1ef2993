// How does petal width grow with petal length, in each species of iris?
//
// Needs: npm install d3-dsv
// Data: Anderson (1935) and Fisher (1936); exported from R 4.2.
import { readFileSync, writeFileSync } from "node:fs";
import { autoType, csvFormat, csvParse } from "d3-dsv";
import { fileIn, fileOut, group, map, target } from "rmake";

interface Flower {
  "Petal.Length": number;
  "Petal.Width": number;
  Species: string;
}

const mean = (values: number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;

/** The least-squares line through some points. */
function line(x: number[], y: number[]): { intercept: number; slope: number } {
  const [xMean, yMean] = [mean(x), mean(y)];
  const covariance = mean(x.map((value, index) => (value - xMean) * (y[index] - yMean)));
  const slope = covariance / mean(x.map((value) => (value - xMean) ** 2));
  return { intercept: yMean - slope * xMean, slope };
}

export const flowers = target(() => [...csvParse<Flower, string>(readFileSync(fileIn("iris.csv"), "utf8"), autoType)]);

// The species are known only once `flowers` is built. Edit one flower, and only its species is fitted again.
export const fit = map({ rows: group(flowers, (flower) => flower.Species) }, ({ rows }) => {
  const lengths = rows.map((flower) => flower["Petal.Length"]);
  const widths = rows.map((flower) => flower["Petal.Width"]);
  return { species: rows[0].Species, ...line(lengths, widths) };
});

export const saved = target(() => writeFileSync(fileOut("out/fits.csv"), `${csvFormat(fit.value)}\n`));
