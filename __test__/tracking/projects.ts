// Random projects: a model, the source that it prints as, and edits to it.
import fc from "fast-check";

/** Ways to write a helper that computes `body`, which may use the constant `K`, and to call it. */
const FORMS: ((name: string, body: string, k: number) => [declaration: string, call: string])[] = [
  (name, body, k) => [`function ${name}() { const K = ${k}; return ${body}; }`, `${name}()`],
  (name, body, k) => [`const ${name} = (K = ${k}) => ${body};`, `${name}()`],
  (name, body, k) => [`const ${name} = ((K) => () => ${body})(${k});`, `${name}()`],
  (name, body, k) => [`const ${name} = ((K) => ${body}).bind(null, ${k});`, `${name}()`],
  (name, body, k) => [
    `const ${name} = { k: ${k}, get value() { const K = this.k; return ${body}; } };`,
    `${name}.value`,
  ],
  (name, body, k) => [
    `const ${name} = new Map([["k", ${k}], ["f", (K) => ${body}]]);`,
    `${name}.get("f")(${name}.get("k"))`,
  ],
  (name, body, k) => [`const ${name} = []; ${name}.push(${k}, (K) => ${body});`, `${name}[1](${name}[0])`],
  (name, body, k) => [
    `const ${name} = new (class { #k; constructor(k) { this.#k = k; } run() { const K = this.#k; return ${body}; } })(${k});`,
    `${name}.run()`,
  ],
  (name, body, k) => [
    `class ${name} extends class { static run(K) { return ${body}; } } { static k = ${k}; }`,
    `${name}.run(${name}.k)`,
  ],
];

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

const exactly = <T>(length: number, item: fc.Arbitrary<T>): fc.Arbitrary<T[]> =>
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

/** The names of the targets that refer to a part that differs, directly or through helpers or targets. */
export function mayChange(before: Logic, after: Logic): string[] {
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
  return [...after.targets.keys()].filter(target).map((i) => `t${i}`);
}

/** The project's files. Its target `all` writes every value to `values.json`. */
export function print({ helpers, targets }: Logic, look: Looks): Record<string, string> {
  const call = (i: number): string => FORMS[helpers[i].form](`h${i}`, "", 0)[1];
  const sum = (terms: string[]): string => `(${terms.map((term, i) => `${term} * ${i + 2}`).join(" + ")}) % 10007`;
  const importOf = (i: number): string =>
    `import { h${i} } from "./${look.throughIndex ? "index" : `m${look.modules[i]}`}.ts";`;
  const ordered = (lines: string[]): string[] => (look.reversed ? lines.toReversed() : lines);
  const files: Record<string, string[]> = { "index.ts": [] };
  for (let m = 0; m < MODULES; m++) {
    const isHere = (i: number): boolean => look.modules[i] === m;
    const declare = (i: number): string => {
      const { form, k, helpers: used } = helpers[i];
      return `export ${FORMS[form](`h${i}`, sum(["K", ...bits(used, i).map(call)]), k)[0]}`;
    };
    const ids = [...helpers.keys()];
    files[`m${m}.ts`] = [
      ...ids.filter((i) => !isHere(i)).map(importOf),
      ...ordered(ids.filter(isHere).map(declare)),
      "export {};",
    ];
    files["index.ts"].push(`export * from "./m${m}.ts";`);
  }
  const declareTarget = ({ k, helpers: used, targets: upstream }: Part, i: number): string => {
    const terms = [String(k), ...bits(used, HELPERS).map(call), ...bits(upstream, i).map((j) => `t${j}.value`)];
    return `export const t${i} = target(() => ${sum(terms)});`;
  };
  const values = targets.map((_, i) => `t${i}.value`).join(", ");
  files["plan.ts"] = [
    'import { writeFileSync } from "node:fs";\nimport { fileOut, target } from "rmake";',
    ...[...helpers.keys()].map(importOf),
    ...ordered(targets.map(declareTarget)),
    `export const all = target(() => writeFileSync(fileOut("values.json"), JSON.stringify([${values}])));`,
  ];
  return Object.fromEntries(Object.entries(files).map(([file, lines]) => [file, dress(lines.join("\n"), look)]));
}

function dress(text: string, { comments, types, singleQuotes, crlf }: Looks): string {
  if (comments) text = text.replaceAll(" + ", " /* plus */ +\n  ").replaceAll(";", "; // done\n");
  if (types) text = text.replaceAll("(K)", "(K: number)").replaceAll("% 10007", "% (10007 as number)");
  if (singleQuotes) text = text.replaceAll('"', "'");
  return crlf ? text.replaceAll("\n", "\r\n") : text;
}
