// Ways to write a helper that computes `body` from the constant `K`, by where the constant comes from.
import { installed } from "./packages.ts";

/** The helper's declaration, a call of it, and the files that it needs. */
export type Form = (
  name: string,
  body: string,
  k: number,
) => [declaration: string, call: string, files?: Record<string, string>];

const IN_CODE: Form[] = [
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

/** A function that takes `K` from `source` when it is called, with the statements that the top level runs for it. */
function taking(
  source: (name: string) => string,
  setUp?: (name: string, k: number) => string,
  files?: (name: string, k: number) => Record<string, string>,
): Form {
  return (name, body, k) => [
    `function ${name}() { const K = Number(${source(name)}); return ${body}; }\n${setUp?.(name, k) ?? ""}`,
    `${name}()`,
    files?.(name, k),
  ];
}

const read = (name: string): string => `fs.readFileSync("data/${name}.txt")`;
const data = (name: string, k: number): Record<string, string> => ({ [`data/${name}.txt`]: String(k) });
const shell = (line: string): string => `execFileSync("sh", ["-c", "${line}"])`;
const writer = (name: string, write: string): string => `target(() => { ${write}; }, { name: "make_${name}" });`;

const IN_FILES: Form[] = [
  taking(read, undefined, data),
  taking(
    (name) => `fs.readdirSync("data/${name}")[0]`,
    undefined,
    (name, k) => ({ [`data/${name}/${k}`]: "" }),
  ),
  taking((name) => shell(`cat data/${name}.txt`), undefined, data),
  taking(
    (name) => shell(`cat data/${name}/*`),
    undefined,
    (name, k) => ({ [`data/${name}/${k % 3}`]: String(k) }),
  ),
  taking(
    (name) => `fs.readFileSync(fileIn("made/${name}.marked"))`,
    (name, k) => writer(name, `fs.writeFileSync(fileOut("made/${name}.marked"), "${k}")`),
  ),
  taking(
    (name) => `fs.readFileSync("made/${name}.txt")`,
    (name) => writer(name, `fs.writeFileSync("made/${name}.txt", ${read(name)})`),
    data,
  ),
  taking(
    (name) => shell(`cat made/${name}.out`),
    (name, k) => writer(name, shell(`echo ${k} > made/${name}.out`)),
  ),
];

/** A package whose object hides its state. */
export const CELL: Record<string, string> = installed(
  "cell",
  `exports.Cell = class {
    #rows = [{ k: 0 }];
    constructor(given = [0]) { this.#rows[0].k = given[0]; }
    log(k) { this.#rows[0].k = k; return 1; }
    load(path) { this.log(Number(require("node:fs").readFileSync(path))); }
    prepare() { return { run: (k) => this.log(k) }; }
    rows() { return this.#rows; }
    get() { return this.#rows[0].k; }
  };`,
);

const inCell = (change: (cell: string, k: number, name: string) => string, files?: typeof data): Form =>
  taking(
    (name) => `${name}Cell.get()`,
    (name, k) => `const ${name}Cell = new Cell();\n${change(`${name}Cell`, k, name)}`,
    files,
  );

const IN_PACKAGES: Form[] = [
  inCell((cell, k) => `const ${cell}Said = [${k}].map((k) => ${cell}.log(k));`),
  inCell((cell, k) => `const ${cell}Put = ${cell}.prepare(); ${cell}Put.run(${k});`),
  inCell((cell, k) => `for (const row of ${cell}.rows()) row.k += ${k};`),
  inCell((cell, _, name) => `${cell}.log(Number(${read(name)}));`, data),
  inCell((cell, _, name) => `${cell}.load("data/${name}.txt");`, data),
  taking(
    (name) => `${name}Cell.get()`,
    (name, k) =>
      `const ${name}Given = Array(50).fill(${k}), ${name}Cell = new Cell(${name}Given); ${name}Given.fill(0);`,
  ),
  taking(
    (name) => `${name}Package.get()`,
    (name, k) => `const ${name}Package = require("set-${name}"), ${name}Was = ${name}Package.swap(${k});`,
    (name) => installed(`set-${name}`, "let k = 0; exports.get = () => k; exports.swap = (to) => [k, (k = to)];"),
  ),
  taking(
    (name) => `require("outer-${name}")`,
    undefined,
    (name, k) => ({
      ...installed(`outer-${name}`, `module.exports = require("inner-${name}");`, {
        dependencies: { [`inner-${name}`]: "*" },
      }),
      ...installed(`inner-${name}`, `module.exports = ${k};`, { version: `1.0.${k}` }),
    }),
  ),
];

export const FORMS: Form[] = [...IN_CODE, ...IN_FILES, ...IN_PACKAGES];

/** What each module of a random project starts with. */
export const IMPORTS: string = `import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { Cell } from "cell";
import { fileIn, fileOut, target } from "rmake";`;
