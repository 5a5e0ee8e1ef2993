// At which busy airports do flights run late, and how sure can we be?
//
// Needs: npm install vega-datasets @observablehq/plot
// Data: 20,000 flights of 2001, from the U.S. Bureau of Transportation Statistics, by way of vega-datasets.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { defineConfig, fileIn, group, map, report, target } from "rmake";
import { bootstrap, mean } from "./statistics.ts";

interface Flight {
  date: string;
  /** Minutes; negative when early. */
  delay: number;
  distance: number;
  origin: string;
  destination: string;
}

const DATA = join(createRequire(import.meta.url).resolve("vega-datasets"), "../../data/flights-20k.json");

export const settings = { minFlights: 300, resamples: 2000 };

export const flights = target((): Flight[] => JSON.parse(readFileSync(fileIn(DATA), "utf8")));

export const busy = target(() => {
  const counts = new Map<string, number>();
  for (const { origin } of flights.value) counts.set(origin, (counts.get(origin) ?? 0) + 1);
  return flights.value.filter(({ origin }) => counts.get(origin)! >= settings.minFlights);
});

// One member for each airport, such as delay_ORD. Lower `minFlights`, and only the added airports are resampled.
export const delay = map({ rows: group(busy, (flight) => flight.origin) }, ({ rows }) => {
  const delays = rows.map((flight) => flight.delay);
  return {
    airport: rows[0].origin,
    flights: rows.length,
    mean: mean(delays),
    ...bootstrap(delays, settings.resamples),
  };
});

export const ranking = target(() => delay.value.sort((a, b) => b.mean - a.mean));

export const summary = report("report.md", "out/report.html");

// Each member's `Math.random` is seeded from this number and its name, so the intervals are reproducible.
export default defineConfig({ seed: 2001 });
