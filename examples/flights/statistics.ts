/** The arithmetic mean. */
export function mean(values: number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

/** A 95% percentile bootstrap interval for the mean. */
export function bootstrap(values: number[], resamples: number): { low: number; high: number } {
  const draw = (): number => values[Math.floor(Math.random() * values.length)];
  const means = Float64Array.from({ length: resamples }, () => mean(values.map(draw))).sort();
  return { low: means[Math.floor(0.025 * resamples)], high: means[Math.ceil(0.975 * resamples) - 1] };
}
