// Random projects: a model, the source that it prints as, and edits to it.
import fc from "fast-check";
import { FORMS, IMPORTS } from "./forms.ts";

const MODULES = 3;
const HELPERS = 8;
const TARGETS = 6;

/** A helper or target. It uses the earlier helpers, and a target the earlier targets, whose bits are set. */
interface Part {
  k: number;
  helpers: number;
  targets: number;
  form: number;
}

/** What decides the values. */
export interface Logic {
  helpers: Part[];
  targets: Part[];
}

/** What must not matter. */
export interface Looks {
  modules: number[];
  comments: boolean;
  types: boolean;
  singleQuotes: boolean;
  crlf: boolean;
  reversed: boolean;
  throughIndex: boolean;
}

export const exactly = <T>(length: number, item: fc.Arbitrary<T>): fc.Arbitrary<T[]> =>
  fc.array(item, { minLength: length, maxLength: length });
const sparseBits = fc.tuple(fc.nat(255), fc.nat(255)).map(([a, b]) => a & b);
const part = fc.record({ k: fc.nat(99), helpers: sparseBits, targets: sparseBits, form: fc.nat(FORMS.length - 1) });

export const logic: fc.Arbitrary<Logic> = fc.record({
  helpers: exactly(HELPERS, part),
  targets: exactly(TARGETS, part),
});

export const looks: fc.Arbitrary<Looks> = fc.record({
  modules: exactly(HELPERS, fc.nat(MODULES - 1)),
  comments: fc.boolean(),
  types: fc.boolean(),
  singleQuotes: fc.boolean(),
  crlf: fc.boolean(),
  reversed: fc.boolean(),
  throughIndex: fc.boolean(),
});

/** Replaces one field of one part. */
export const edit: fc.Arbitrary<(before: Logic) => Logic> = fc
  .tuple(fc.nat(HELPERS + TARGETS - 1), fc.constantFrom("k", "k", "helpers", "targets", "form"), part)
  .map(([at, field, other]) => (before) => {
    const after = structuredClone(before);
    [...after.helpers, ...after.targets][at][field] = other[field];
    return after;
  });

const bits = (mask: number, below: number): number[] => [...Array(below).keys()].filter((bit) => mask & (1 << bit));

/** The targets that refer to a part that differs, directly or through helpers or targets, and those that make its file. */
export function mayChange(id: string, before: Logic, after: Logic): string[] {
  const differs = (a: Part, b: Part): boolean => JSON.stringify(a) !== JSON.stringify(b);
  const helper = (i: number): boolean =>
    differs(before.helpers[i], after.helpers[i]) || bits(after.helpers[i].helpers, i).some(helper);
  const target = (i: number): boolean => {
    const { helpers, targets } = after.targets[i];
    return (
      differs(before.targets[i], after.targets[i]) ||
      bits(helpers, HELPERS).some(helper) ||
      bits(targets, i).some(target)
    );
  };
  const makers = [...after.helpers.keys()].filter(helper).map((i) => `make_${id}h${i}`);
  return [...[...after.targets.keys()].filter(target).map((i) => `${id}t${i}`), ...makers, `${id}all`];
}

const weigh = (terms: number[]): number => terms.reduce((sum, term, i) => sum + term * (i + 2), 0) % 10007;

/** The targets' values, as a build from scratch must give them. */
export function valuesOf({ helpers, targets }: Logic): number[] {
  const [ofHelpers, ofTargets]: number[][] = [[], []];
  helpers.forEach(({ k, helpers: used }, i) => ofHelpers.push(weigh([k, ...bits(used, i).map((j) => ofHelpers[j])])));
  targets.forEach(({ k, helpers: used, targets: upstream }, i) => {
    const terms = [...bits(used, HELPERS).map((j) => ofHelpers[j]), ...bits(upstream, i).map((j) => ofTargets[j])];
    ofTargets.push(weigh([k, ...terms]));
  });
  return ofTargets;
}

/** The files of a project whose names all start with `id`. Its target `all` writes every value to `out/<id>.json`. */
export function print(id: string, { helpers, targets }: Logic, look: Looks): Record<string, string> {
  const call = (i: number): string => FORMS[helpers[i].form](`${id}h${i}`, "", 0)[1];
  const sum = (terms: string[]): string => `(${terms.map((term, i) => `${term} * ${i + 2}`).join(" + ")}) % 10007`;
  const importOf = (i: number): string =>
    `import { ${id}h${i} } from "./${look.throughIndex ? "index" : `m${look.modules[i]}`}.ts";`;
  const ordered = (lines: string[]): string[] => (look.reversed ? lines.toReversed() : lines);
  const [sources, others]: [Record<string, string[]>, Record<string, string>] = [{ "index.ts": [] }, {}];
  for (let m = 0; m < MODULES; m++) {
    const isHere = (i: number): boolean => look.modules[i] === m;
    const declare = (i: number): string => {
      const { form, k, helpers: used } = helpers[i];
      const [declaration, , files] = FORMS[form](`${id}h${i}`, sum(["K", ...bits(used, i).map(call)]), k);
      Object.assign(others, files);
      return `export ${declaration}`;
    };
    const ids = [...helpers.keys()];
    sources[`m${m}.ts`] = [
      IMPORTS,
      ...ids.filter((i) => !isHere(i)).map(importOf),
      ...ordered(ids.filter(isHere).map(declare)),
      "export {};",
    ];
    sources["index.ts"].push(`export * from "./m${m}.ts";`);
  }
  const declareTarget = ({ k, helpers: used, targets: upstream }: Part, i: number): string => {
    const terms = [String(k), ...bits(used, HELPERS).map(call), ...bits(upstream, i).map((j) => `${id}t${j}.value`)];
    return `export const ${id}t${i} = target(() => ${sum(terms)});`;
  };
  const values = targets.map((_, i) => `${id}t${i}.value`).join(", ");
  sources["targets.ts"] = [
    IMPORTS,
    'import "./index.ts";',
    ...[...helpers.keys()].map(importOf),
    ...ordered(targets.map(declareTarget)),
    `export const ${id}all = target(() => fs.writeFileSync(fileOut("out/${id}.json"), JSON.stringify([${values}])));`,
  ];
  const dressed = Object.entries(sources).map(([file, lines]) => [`${id}/${file}`, dress(lines.join("\n"), look)]);
  return { ...Object.fromEntries(dressed), ...others };
}

function dress(text: string, { comments, types, singleQuotes, crlf }: Looks): string {
  if (comments) text = text.replaceAll(" + ", " /* plus */ +\n  ").replaceAll(";", "; // done\n");
  if (types) text = text.replaceAll("(K)", "(K: number)").replaceAll("% 10007", "% (10007 as number)");
  if (singleQuotes) text = text.replaceAll('"', "'");
  return crlf ? text.replaceAll("\n", "\r\n") : text;
}
