import { describe } from "vitest";
import { KIT, type Scenario, scenarios } from "./scenarios.ts";

/** A constant `v` that changes from one expression to another. */
const change = (from: string, to: string, command: string, value: unknown, top = ""): Scenario => ({
  top: `${top}\nconst v = ${from};`,
  command,
  edits: [[`const v = ${from};`, `const v = ${to};`]],
  value,
});

const kit = 'import * as kit from "kit";\nimport { Client, connect, memoize, twice, thrice } from "kit";\n';
const two = { edits: [["/*!*/ 1", "2"]] as Scenario["edits"], value: 2 };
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

describe("a captured value rebuilds", () => {
  scenarios(true, {
    "a Date": change("new Date(0)", "new Date(1)", "v.getTime()", 1),
    "a Map": change("new Map([[1, 1]])", "new Map([[1, 2]])", "v.get(1)", 2),
    "a Set's order": change("new Set([1, 2])", "new Set([2, 1])", "[...v]", [2, 1]),
    "one of two symbols without a description": {
      top: "const all = [Symbol(), Symbol()], v = all[/*!*/ 0];",
      command: "all.indexOf(v)",
      edits: [["/*!*/ 0", "1"]],
      value: 1,
    },
    "one of two such keys": {
      top: "const a = Symbol(), b = Symbol(), table = { [a]: 1, [b]: 2 }, pick = (key) => table[key];\nconst v = a;",
      command: "pick(v)",
      edits: [["v = a", "v = b"]],
      value: 2,
    },
    "a URL": change('new URL("https://a.test/1")', 'new URL("https://a.test/2")', "v.pathname", "/2"),
    "a RegExp's flags": change("/a/", "/a/i", 'v.test("A")', true),
    "an Error": change('new Error("a")', 'new Error("b")', "String(v)", "Error: b"),
    "a #private field": change(
      "new A(1)",
      "new A(2)",
      "v.k()",
      2,
      "class A { #k; constructor(k) { this.#k = k; } k() { return this.#k; } }",
    ),
    "a static #private field": {
      top: "class A { static #k; static k(k) { return (A.#k ??= k); } }\nA.k(/*!*/ 1);",
      command: "A.k()",
      ...two,
    },
    "Int32Array against Float32Array": change(
      "new Int32Array(1)",
      "new Float32Array(1)",
      "String(v.constructor.name) + v.at(0)",
      "Float32Array0",
    ),
    "a Buffer": change('Buffer.from("a")', 'Buffer.from("b")', "v.toString()", "b"),
    "NaN against null": change("NaN", "null", "String(v)", "null"),
    '1 against "1"': change("1", '"1"', "v + v", "11"),
    "1 against 1n": change("[1]", "[1n]", "v.map((x) => typeof x)", ["bigint"]),
    "0 against -0": change("0", "-0", "String(1 / v)", "-Infinity"),
    "a hole against undefined": change("[, 1]", "[undefined, 1]", "Object.keys(v)", ["0", "1"]),
    "the order of keys": change("{ a: 1, b: 1 }", "{ b: 1, a: 1 }", "Object.keys(v)", ["b", "a"]),
    "a lone surrogate": change('"\\ud800"', '"\\ud801"', "v.charCodeAt(0)", 0xd801),
    "the end of a long text": change('"a".repeat(5000) + "a"', '"a".repeat(5000) + "b"', "v.at(-1)", "b"),
    "one of many numbers": change(
      "Array(500).fill(0.5).with(499, 1)",
      "Array(500).fill(0.5).with(499, 2)",
      "v.at(-1)",
      2,
    ),
    "one of many rows": change(
      "rows(1)",
      "rows(2)",
      "v.at(-1).a.b",
      [2],
      "const rows = (k) => Array.from({ length: 500 }, (_, i) => ({ a: { b: [i < 499 ? 0 : k] } }));",
    ),
    "an inherited property": change("Object.create({ k: 1 })", "Object.create({ k: 2 })", "v.k", 2),
    "an object in a cycle": { top: "const v = { k: /*!*/ 1 };\nv.self = v;", command: "Object.values(v)[0]", ...two },
    "a property of a long typed array": {
      top: "const v = [Object.assign(new Uint8Array(9000), { k: /*!*/ 1 })];",
      command: "v.at(0).k",
      ...two,
    },
    "a function's property that is not enumerable": {
      top: 'const v = [Object.defineProperty(() => 0, "k", { value: /*!*/ 1 })];',
      command: "v.at(0).k",
      ...two,
    },
    "a property that appears": change("{}", "{ k: 2 }", "v.k ?? 1", 2),
    "a variable as it stood after loading": {
      top: "let k = 0;\nconst f = () => k;\nk = /*!*/ 1;",
      command: "f()",
      ...two,
    },
    "a value that the top level awaits": { top: "const k = await Promise.resolve(/*!*/ 1);", command: "k", ...two },
  });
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

describe("nothing is rebuilt by", () => {
  scenarios(
    false,
    {
      "a client's own random state": {
        top: `${kit}const a = new Client(1), b = connect(0);`,
        command: "a.get(b.get(0))",
        edits: [["const a", "\n\nconst a"]],
        value: 1,
      },
      "what the plan logs as it loads": {
        top: `${kit}const v = Object.assign(new Client(1), { info() {} });\nv.info(/*!*/ 1);`,
        command: "v.get(0)",
        edits: two.edits,
        value: 1,
      },
      "another client": {
        top: `${kit}const a = new Client(1), b = new Client(/*!*/ 1);\nb.rebase(0);`,
        command: "a.get(0)",
        edits: two.edits,
        value: 1,
      },
      "a call that only asks a client": {
        top: `${kit}const v = new Client(1), asked = v.get(/*!*/ 1);`,
        command: "v.get(0)",
        edits: two.edits,
        value: 1,
      },
      "a call that derives another object from it": {
        top: `${kit}const v = new Client(1), other = v.shifted(/*!*/ 1);`,
        command: "v.get(0)",
        edits: two.edits,
        value: 1,
      },
      "another call of a package": {
        top: `${kit}const other = kit.twice(/*!*/ 1);`,
        command: "kit.twice(1)",
        edits: two.edits,
        value: 2,
      },
      "a package's utility that works on other data": {
        top: `${kit}const options = { k: /*!*/ 1 };\nkit.defaults(options, {});\nconst copy = kit.set({}, options);`,
        command: "kit.twice(1)",
        edits: two.edits,
        value: 2,
      },
      "a loop over what a package gave": {
        top: `${kit}kit.clients(/*!*/ 1).forEach(() => {});`,
        command: "kit.twice(1)",
        edits: two.edits,
        value: 2,
      },
      "equal data from a package": change("kit.twice(3)", "kit.thrice(2)", "v", 6, kit),
      "an error's position": {
        top: 'const v = new Error("a");',
        command: "String(v)",
        edits: [["const v", "\n\nconst v"]],
        value: "Error: a",
      },
      "another item of an array": {
        top: "const v = [1, /*!*/ 1], i = 1;",
        command: "v[i - 1]",
        edits: two.edits,
        value: 1,
      },
    },
    KIT,
  );
});
