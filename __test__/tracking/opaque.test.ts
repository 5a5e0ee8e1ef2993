import { describe } from "vitest";
import { change, KIT, kit, type Scenario, scenarios, two } from "./scenarios.ts";

const fromFile = {
  command: "v.get(0)",
  files: { "k.txt": "1" },
  edits: [["1", "2", "k.txt"]] as Scenario["edits"],
  value: 2,
};

/** A package with a setting of its own. */
const settings = (name: string): Record<string, string> => ({
  [`node_modules/${name}/package.json`]: `{ "name": "${name}", "version": "1.0.0" }`,
  [`node_modules/${name}/index.js`]: "let k; module.exports = { set: (to) => (k = to), get: () => k };",
});

describe("an object that cannot be hashed rebuilds", () => {
  scenarios(
    true,
    {
      "by the expression that made it": change("new Client(1)", "new Client(2)", "v.get(0)", 2, kit),
      "by what that refers to": {
        top: `${kit}const K = /*!*/ 1;\nconst v = new Client(K);`,
        command: "v.get(0)",
        ...two,
      },
      "by a factory's argument": {
        top: `${kit}const open = (k) => new Client(k);\nconst v = { c: open(/*!*/ 1) };`,
        command: "v.c.get(0)",
        ...two,
      },
      "by a later call": { top: `${kit}const v = new Client(0);\nv.rebase(/*!*/ 1);`, command: "v.get(0)", ...two },
      "by a call whose result is kept": {
        top: `${kit}const v = new Client(0);\nconst old = v.swap(/*!*/ 1);`,
        command: "v.get(0)",
        ...two,
      },
      "by an awaited call whose result is kept": {
        top: `${kit}const v = { c: new Client(0) };\nconst { old } = await v.c.load(/*!*/ 1);`,
        command: "v.c.get(0)",
        ...two,
      },
      "by a call that a function tests": {
        top: `${kit}const v = new Client(0);\nfunction setUp(k) { if (v.swap(k)) throw new Error("twice"); }\nsetUp(/*!*/ 1);`,
        command: "v.get(0)",
        ...two,
      },
      "by a call in a loop": {
        top: `${kit}const v = new Client(0);\n[/*!*/ 1].forEach((k) => { v.rebase(k); });`,
        command: "v.get(0)",
        ...two,
      },
      "by a call that is a callback's result": {
        top: `${kit}const v = new Client(0);\n[/*!*/ 1].forEach((k) => v.rebase(k));`,
        command: "v.get(0)",
        ...two,
      },
      "by a function that it is passed to": {
        top: `${kit}const setUp = (client) => { client.rebase(/*!*/ 1); };\nconst v = new Client(0);\nsetUp(v);`,
        command: "v.get(0)",
        ...two,
      },
      "by a call in a constructor": {
        top: `${kit}class Api { c = new Client(0); constructor(k) { this.c.rebase(k); } }\nconst v = new Api(/*!*/ 1);`,
        command: "v.c.get(0)",
        ...two,
      },
      "by a call on a #private field": {
        top: `${kit}class Api { #c = new Client(0); use(k) { this.#c.rebase(k); } get() { return this.#c.get(0); } }\nconst v = new Api();\nv.use(/*!*/ 1);`,
        command: "v.get()",
        ...two,
      },
      "by a call on an item": {
        top: `${kit}const v = kit.clients(0);\nfor (const [i, k] of [/*!*/ 1].entries()) v[i].rebase(k);`,
        command: "v[0].get(0)",
        ...two,
      },
      "by an argument that has changed since": {
        top: `${kit}const options = { k: /*!*/ 1 };\nconst v = new Client(options.k);\noptions.k = 0;`,
        command: "v.get(0)",
        ...two,
      },
      "by a file that was read for it": {
        top: `${kit}import fs from "node:fs";\nconst load = () => Number(fs.readFileSync(import.meta.dirname + "/k.txt"));\nconst v = new Client(load());`,
        ...fromFile,
      },
      "by a call on what another call gave": {
        top: `${kit}const v = new Map([["a", new Client(0)]]);\nv.get("a").rebase(/*!*/ 1);`,
        command: 'v.get("a").get(0)',
        ...two,
      },
      "a plain object of closures": change("connect(1)", "connect(2)", "v.get(0)", 2, kit),
      "a closure taken from one": { top: `${kit}const { get } = connect(/*!*/ 1);`, command: "get(0)", ...two },
      "one of many in a result": {
        top: `${kit}const v = kit.clients(...Array(200).fill(0), /*!*/ 1)[200];`,
        command: "v.get(0)",
        ...two,
      },
      "a function in a package's wrapper": {
        top: `${kit}const g = () => /*!*/ 1;\nconst v = memoize(g);`,
        command: "v(0)",
        ...two,
      },
      "a subclass's method": {
        top: `${kit}class Mine extends Client { m() { return /*!*/ 1; } }\nconst v = new Mine(0);`,
        command: "v.m()",
        ...two,
      },
      "another function of a package": change("[twice]", "[thrice]", "v[0](1)", 3, kit),
      "a Proxy": { top: "const v = new Proxy({}, { get: () => /*!*/ 1 });", command: "v.k", ...two },
      "a promise": { top: "async function load() { return /*!*/ 1; }\nconst v = load();", command: "v", ...two },
      "a WeakMap": { top: "const key = {}, v = new WeakMap();\nv.set(key, /*!*/ 1);", command: "v.get(key)", ...two },
      "an Intl formatter": change(
        'new Intl.NumberFormat("en")',
        'new Intl.NumberFormat("en", { style: "percent" })',
        "v.format(1)",
        "100%",
      ),
      "a function taken from an Intl formatter": change(
        'new Intl.NumberFormat("en").format',
        'new Intl.NumberFormat("en", { style: "percent" }).format',
        "v(1)",
        "100%",
      ),
      "a function taken from a collator": {
        top: 'const { compare } = new Intl.Collator("en", { numeric: /*!*/ 1 > 1 });',
        command: 'compare("10", "2")',
        edits: two.edits,
        value: 1,
      },
      "a function taken from WebAssembly": {
        top: `const bytes = [0, 97, 115, 109, 1, 0, 0, 0, 1, 5, 1, 96, 0, 1, 127, 3, 2, 1, 0, 7, 5, 1, 1, 102, 0, 0, 10, 6, 1, 4, 0, 65, /*!*/ 1, 11];
          const { f } = (await WebAssembly.instantiate(Uint8Array.from(bytes))).instance.exports;`,
        command: "f()",
        ...two,
      },
      "by a file that a promise brings": {
        top: 'import { readFile } from "node:fs/promises";\nconst v = readFile(new URL("k.txt", import.meta.url), "utf8").then(Number);',
        ...fromFile,
        command: "v",
      },
      "by a file that a stream brings": {
        top: `${kit}import fs from "node:fs";\nimport { json } from "node:stream/consumers";
          const v = new Client(await json(fs.createReadStream(import.meta.dirname + "/k.txt")));`,
        ...fromFile,
      },
      "by what a program printed": {
        top: `${kit}import { execFileSync } from "node:child_process";
          const v = new Client(Number(execFileSync(process.execPath, ["-p", "fs.readFileSync('k.txt', 'utf8')"], { cwd: import.meta.dirname })));`,
        ...fromFile,
      },
      "by a file that an async function reads": {
        top: `import fs from "node:fs/promises";
          async function load() { return Number(await fs.readFile(import.meta.dirname + "/k.txt")); }
          const v = load();`,
        ...fromFile,
        command: "v",
      },
      "by being called for its results": {
        top: `${kit}const v = kit.counter();\nconst sums = [/*!*/ 1].map((k) => v(k));`,
        command: "v(0)",
        ...two,
      },
      "by being mapped": {
        top: `${kit}const v = kit.counter();\nconst sums = [/*!*/ 1].map(v);`,
        command: "v(0)",
        ...two,
      },
      "by one more of very many calls": {
        top: `${kit}const v = kit.counter(-20_000);\nconst sums = Array.from({ length: 20_000 + /*!*/ 1 }, () => v(1));`,
        command: "v(0)",
        ...two,
      },
      "by being a callback": {
        top: `${kit}const v = kit.counter();\n[/*!*/ 1].forEach(v);`,
        command: "v(0)",
        ...two,
      },
      "a package's function in place of a built-in": {
        top: `${kit}Math.cbrt = kit.counter(/*!*/ 1);`,
        command: "Math.cbrt(0)",
        ...two,
      },
      "a toJSON that JSON.stringify calls": {
        top: "BigInt.prototype.toJSON = () => /*!*/ 1;",
        command: "Number(JSON.stringify(0n))",
        ...two,
      },
      "a package whose set-up gives a result": {
        top: 'import kept from "kept";\nconst init = (k) => kept.set(k);\nconst result = init(/*!*/ 1);',
        command: "kept.get()",
        ...two,
      },
      "a package whose set-up is a callback": {
        top: 'import called from "called";\n[/*!*/ 1].forEach(called.set);',
        command: "called.get()",
        ...two,
      },
      "a package's plug-in": {
        top: 'import plugged from "plugged";\n// plug-in',
        command: "plugged.k",
        edits: [["// plug-in", 'import "plugged/two.js";']],
        value: 2,
      },
      "a package that the top level configures": {
        top: 'import settings from "settings";\nsettings.set(/*!*/ 1);',
        command: "settings.get()",
        ...two,
      },
    },
    {
      ...KIT,
      "node_modules/plugged/package.json": '{ "name": "plugged", "version": "1.0.0" }',
      "node_modules/plugged/index.js": "exports.k = 1;",
      "node_modules/plugged/two.js": 'require("./index.js").k = 2;',
      ...settings("settings"),
      ...settings("kept"),
      ...settings("called"),
    },
  );
});
