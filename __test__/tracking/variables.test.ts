import { describe } from "vitest";
import { change, installed, KIT, kit, scenarios, two } from "./scenarios.ts";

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
        top: 'import pino from "pino";\nconst log = pino();\nlog.note(/*!*/ 1);',
        command: "log.note(1)",
        edits: two.edits,
        value: 1,
      },
      "another client": {
        top: `${kit}const a = new Client(1), b = new Client(/*!*/ 1);\nb.rebase(0);`,
        command: "a.get(0)",
        edits: two.edits,
        value: 1,
      },
      "a call of a client inside ignore": {
        top: `${kit}const v = new Client(1);\nignore(() => v.get(/*!*/ 1));`,
        command: "v.get(0)",
        edits: two.edits,
        value: 1,
      },
      "another client in the same array": {
        top: `${kit}const all = [];\nall.push(new Client(1));\nall.push(new Client(/*!*/ 1));`,
        command: "all[0].get(0)",
        edits: two.edits,
        value: 1,
      },
      "an argument that differs from load to load": {
        top: `${kit}import { randomUUID } from "node:crypto";
          const now = () => Date.now(), v = new Client(1, now(), randomUUID(), process.pid, connect(0).id);`,
        command: "v.get(0)",
        edits: [["const now", "\n\nconst now"]],
        value: 1,
      },
      "what ignore hides in an argument": {
        top: `${kit}const key = () => /*!*/ 1, v = new Client(1, { key: ignore(() => key()) });`,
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
    { ...KIT, ...installed("pino", "module.exports = () => new (class { note = (x) => x; })();") },
  );
});
