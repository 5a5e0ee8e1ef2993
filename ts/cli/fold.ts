import type { Membership } from "../protocol/results.ts";

/** One line of a listing: a target, or the members of the family `name`. */
export interface Fold<T> {
  name: string;
  isFamily: boolean;
  items: T[];
}

/** Gathers each family's members where its first one stands. Members that the user named stay apart.
 * A `reduce` has the name of the family of its steps, and joins them. */
export function fold<T extends Membership & { name: string }>(
  items: readonly T[],
  unfold: boolean | undefined,
  named: readonly string[],
): Fold<T>[] {
  const apart = new Set(named);
  const families = new Map<string, T[]>();
  const folds: Fold<T>[] = [];
  const familyNames = new Set(items.map(({ family }) => family));
  for (const item of items) {
    const { name, family = familyNames.has(name) ? name : undefined } = item;
    if (family === undefined || unfold || (apart.has(name) && name !== family))
      folds.push({ name, isFamily: false, items: [item] });
    else if (families.has(family)) families.get(family)?.push(item);
    else {
      const members = [item];
      families.set(family, members);
      folds.push({ name: family, isFamily: true, items: members });
    }
  }
  return folds;
}

/** The sum of a figure over the items that have it, if any does. */
export function sum<T>(items: readonly T[], figure: (item: T) => number | undefined): number | undefined {
  const known = items.map(figure).filter((value) => value !== undefined);
  return known.length > 0 ? known.reduce((a, b) => a + b) : undefined;
}
