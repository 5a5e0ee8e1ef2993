// Which two measures of a car best predict its fuel economy?
//
// Needs: npm install d3-dsv @observablehq/plot
// Data: Motor Trend (1974), by way of Henderson and Velleman (1981); exported from R 4.2.
import { readFileSync, writeFileSync } from "node:fs";
import { autoType, csvFormat, csvParse } from "d3-dsv";
import { fileIn, fileOut, map, report, target } from "rmake";
import { type Car, PREDICTORS, fitPair, pairsOf, rank } from "./models.ts";

export const cars = target(() => [...csvParse<Car, string>(readFileSync(fileIn("mtcars.csv"), "utf8"), autoType)]);

// One member for each of the 45 pairs, from fit_cyl_disp to fit_gear_carb.
export const fit = map({ pair: pairsOf(PREDICTORS) }, ({ pair }) => fitPair(cars.value, pair), {
  id: ({ pair }) => pair.join("_"),
});

export const ranking = target(() => rank(fit.value));

export const saved = target(() => writeFileSync(fileOut("out/ranking.csv"), `${csvFormat(ranking.value)}\n`));

export const summary = report("report.md", "out/report.html");
