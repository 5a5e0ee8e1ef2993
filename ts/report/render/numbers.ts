const SIGNIFICANT_DIGITS = 6;
const MOST_DECIMALS = 8;

/**
 * A column's numbers as text: to `digits` decimals, or else to six significant digits. They share their decimals, so
 * that the points line up, but none is padded past its sixth digit.
 */
export function numberWriter(column: unknown[], digits?: number): (value: number) => string {
  const shared = column.reduce<number>((most, value) => Math.max(most, decimalsOf(value)), 0);
  const fixed = digits !== undefined && column.every(isWhole) ? 0 : digits;
  return (value) => {
    if (fixed !== undefined) return value.toFixed(fixed).replace(/^-(?=[0.]+$)/, "");
    if (needsExponent(value)) return rounded(value).toExponential();
    const whole = value === 0 ? 1 : Math.floor(Math.log10(Math.abs(rounded(value)))) + 1;
    return value.toFixed(Math.max(0, Math.min(shared, SIGNIFICANT_DIGITS - whole) || 0));
  };
}

function isWhole(value: unknown): boolean {
  return typeof value !== "number" || !Number.isFinite(value) || Number.isInteger(value);
}

function rounded(value: number): number {
  return Math.abs(value) >= 10 ** SIGNIFICANT_DIGITS && Math.abs(value) < 1e21
    ? Math.round(value)
    : Number(value.toPrecision(SIGNIFICANT_DIGITS));
}

function needsExponent(value: number): boolean {
  const text = String(rounded(value));
  return text.includes("e") || (Math.abs(value) < 1e-4 && (text.split(".")[1]?.length ?? 0) > MOST_DECIMALS);
}

function decimalsOf(value: unknown): number {
  return typeof value !== "number" || needsExponent(value) ? 0 : (String(rounded(value)).split(".")[1]?.length ?? 0);
}
