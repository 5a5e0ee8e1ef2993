/** How much floating-point noise a hash ignores. */
export interface Rounding {
  /** Round every number to this many significant digits, from 1 up. */
  digits?: number;
  /** Count every number below `10 ** -zapsmall` in magnitude as zero. */
  zapsmall?: number;
}

/** Seventeen digits tell any two numbers apart. */
const EXACT_DIGITS = 17;

/** The function that removes the noise, if any is to be removed. Noise can flip the sign of a zero, so `-0` is `0`. */
export function rounder({ digits, zapsmall }: Rounding): ((value: number) => number) | undefined {
  if (digits === undefined && zapsmall === undefined) return undefined;
  if (digits !== undefined && !(Number.isInteger(digits) && digits >= 1)) {
    throw new RangeError(`\`digits\` must be a whole number from 1 up, not ${String(digits)}.`);
  }
  if (zapsmall !== undefined && !Number.isSafeInteger(zapsmall)) {
    throw new RangeError(`\`zapsmall\` must be a whole number, not ${String(zapsmall)}.`);
  }
  // Parsing gives the number nearest to the power of ten, which `**` can miss.
  const floor = zapsmall === undefined ? 0 : Number(`1e${-zapsmall}`);
  return (value) => {
    if (value === 0 || Math.abs(value) < floor) return 0;
    if (digits === undefined || digits >= EXACT_DIGITS || !Number.isFinite(value)) return value;
    const rounded = Number(value.toPrecision(digits));
    return Number.isFinite(rounded) ? rounded : Math.sign(value) * Number.MAX_VALUE;
  };
}
