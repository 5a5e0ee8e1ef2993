import { describe } from "vitest";
import { scenarios } from "./scenarios.ts";

const ONE_TO_TWO: [string, string][] = [["/*!*/ 1", "2"]];
const lib = { "lib.ts": "export const f = () => /*!*/ 1;\nexport default function () { return f(); }" };
const two = { edits: ONE_TO_TWO, value: 2 };

describe("an edit to code rebuilds", () => {
  scenarios(true, {
    "the command": { command: "/*!*/ 1", ...two },
    "a constant behind two helpers and an export *": {
      top: 'import { outer } from "./index.ts";',
      command: "outer()",
      files: {
        "index.ts": 'export * from "node:path";\nexport * from "./outer.ts";\nexport * from "node:os";',
        "outer.ts": 'import { inner } from "./inner";\nexport const outer = () => inner();',
        "inner.ts": "const K = /*!*/ 1;\nexport function inner() { return K; }",
      },
      ...two,
    },
    "a default import": { top: 'import g from "./lib.js";', command: "g()", files: lib, ...two },
    "a renamed import": { top: 'import { f as g } from "./lib";', command: "g()", files: lib, ...two },
    "a namespace import": { top: 'import * as lib from "./lib.ts";', command: "lib.f()", files: lib, ...two },
    "a namespace that is passed on": {
      top: 'import * as lib from "./lib.ts";\nconst call = (all: any, key: string) => all[key]();',
      command: 'call(lib, "f")',
      files: lib,
      ...two,
    },
    "a literal dynamic import": { command: '(await import("./lib.ts")).f()', files: lib, ...two },
    "a literal require in a function": { command: 'require("./lib.ts").f()', files: lib, ...two },
    "a CommonJS module": {
      top: 'import lib, { g } from "./lib.cjs";',
      command: "lib.f() * g()",
      files: {
        "lib.cjs": 'const { k } = require("./k.cjs");\nexports.f = () => k;\nexports.g = () => 1;',
        "k.cjs": "module.exports = { k: /*!*/ 1 };",
      },
      ...two,
    },
    "a module that createRequire loads": {
      top: 'import { createRequire } from "node:module";\nconst lib = createRequire(import.meta.url)("./lib.cjs");',
      command: "lib()",
      files: { "lib.cjs": "const k = /*!*/ 1;\nmodule.exports = () => k;" },
      ...two,
    },
    "a JSON module": {
      top: 'import data from "./data.json" with { type: "json" };',
      command: "data.k",
      files: { "data.json": '{ "k": 1 }' },
      edits: [['"k": 1', '"k": 2']],
      value: 2,
    },
    "a module behind tsconfig paths": {
      top: 'import { f } from "@/lib";',
      command: "f()",
      files: { ...lib, "tsconfig.json": '{ "compilerOptions": { "paths": { "@/*": ["./*"] } } }' },
      ...two,
    },
    "modules in a cycle": {
      top: 'import { f } from "./a.ts";',
      command: "f(1)",
      files: {
        "a.ts": 'import { g } from "./b.ts";\nexport function f(n: number): number { return g(n); }',
        "b.ts": 'import { f } from "./a.ts";\nexport const g = (n: number): number => (n ? f(n - 1) : /*!*/ 1);',
      },
      ...two,
    },
    "an enum": { top: "enum E { A = /*!*/ 1, B }", command: "E.B", edits: ONE_TO_TWO, value: 3 },
    "a const enum of another module": {
      top: 'import { E } from "./e.ts";',
      command: "E.A",
      files: { "e.ts": 'export const enum E { A = "old" }' },
      edits: [["old", "new"]],
      value: "new",
    },
    "a namespace's exported let": {
      top: "namespace N { export let n = 0; export function set(v) { n = v; } export const all = (k) => ({ n, k }); }\nN.set(/*!*/ 1);",
      command: "N.all().n",
      ...two,
    },
    "another block of a namespace": {
      top: "const k = 9;\nnamespace N { export const k = /*!*/ 1; }\nnamespace N { export const get = () => k + ((k) => k)(0); }",
      command: "N.get()",
      ...two,
    },
    "a setter beside a getter": {
      top: "let w = 0;\nconst m = { get w() { return w; }, set w(v) { w = Math.min(v, /*!*/ 1); } };",
      command: "((m.w = 5), m.w)",
      ...two,
    },
    "a method of a callable instance": {
      top: "class A { constructor() { const f = () => f.run(); return Object.setPrototypeOf(f, A.prototype); } run() { return /*!*/ 1; } }\nconst a = new A();",
      command: "a()",
      ...two,
    },
    "a static method that is inherited by hand": {
      top: "class A {}\nclass B { static f() { return /*!*/ 1; } }\nObject.setPrototypeOf(A, B);",
      command: "A.f()",
      ...two,
    },
    "a function's name from a computed key": {
      top: 'const named = (key) => ({ [key]: () => {} })[key], all = [named("f" + /*!*/ 1)];',
      command: "all.map((f) => f.name)",
      edits: two.edits,
      value: ["f2"],
    },
    "a TypeScript namespace": {
      top: "namespace N { export function f() { return /*!*/ 1; } }",
      command: "N.f()",
      ...two,
    },
    "a default parameter": { top: "const K = /*!*/ 1;\nfunction f(x = K) { return x; }", command: "f()", ...two },
    "a getter": { top: "const K = /*!*/ 1;\nconst o = { get k() { return K; } };", command: "o.k", ...two },
    "what a getter reads from this": {
      top: "const o = { n: /*!*/ 1, get k() { return this.n; } };",
      command: "o.k",
      ...two,
    },
    "what a method reads from this": {
      top: "const o = { n: /*!*/ 1, k() { return this.n; } };",
      command: "o.k()",
      ...two,
    },
    "a method with a computed key": {
      top: "const K = /*!*/ 1;\nconst o = { *[Symbol.iterator]() { yield K; } };",
      command: "[...o][0]",
      ...two,
    },
    "what one of several methods with computed keys reads from this": {
      top: 'const a = "a", b = "b", o = { n: /*!*/ 1, [a]() { return this.n; }, [b]() {} };',
      command: "o.a()",
      ...two,
    },
    "a module that a command loads through createRequire": {
      top: 'import { createRequire } from "node:module";\nconst load = createRequire(import.meta.url);',
      command: 'load("./lib.ts").f()',
      files: lib,
      ...two,
    },
    "a function that is used as text": {
      top: 'import { sep } from "node:path/posix";\nconst text = String((x: number) => [x].map((y) => ({ y: y * /*!*/ 1, sep })));',
      command: "text",
      edits: ONE_TO_TWO,
      value: "x=>[x].map(y=>({y:y*2,sep}))",
    },
    "a base class's method": {
      top: 'import { Base } from "./base.ts";\nclass Derived extends Base {}',
      command: "new Derived().m()",
      files: { "base.ts": "export class Base { m() { return /*!*/ 1; } }" },
      ...two,
    },
    "what a method that was taken from its object reads through super": {
      top: "const { m } = { __proto__: { k: /*!*/ 1 }, m() { return super.k; } };",
      command: "m()",
      ...two,
    },
    "what an arrow reads through new.target": {
      top: "function Base() { this.f = () => new.target.k; }\nclass A extends Base { static k = /*!*/ 1; }\nconst { f } = new A();",
      command: "f()",
      ...two,
    },
    "a name that a with statement supplies": {
      top: 'import f from "./lib.cjs";',
      command: "f()",
      files: { "lib.cjs": "var k = 0;\nwith ({ k: /*!*/ 1 }) module.exports = () => k;" },
      ...two,
    },
    "a field's computed key, from a variable that has since changed": {
      top: "let key = /*!*/ 1;\nclass A { [(0, key)] = 0; }\nkey = 0;",
      command: "Number(Object.keys(new A())[0])",
      ...two,
    },
    "a field's computed key, from an object that has since changed": {
      top: "const key = [/*!*/ 1];\nclass A { [key] = 0; }\nkey.pop();",
      command: "Number(Object.keys(new A())[0])",
      ...two,
    },
    "a mixin's argument": {
      top: "const mixin = (k: number) => class { m() { return k; } };\nclass A extends mixin(/*!*/ 1) {}",
      command: "new A().m()",
      ...two,
    },
    "a method added to a prototype": {
      top: "function A() {}\nA.prototype.m = function () { return /*!*/ 1; };",
      command: "new A().m()",
      ...two,
    },
    "a method added to a built-in": {
      top: "Object.defineProperty(Array.prototype, 'patched', { configurable: true, value() { return /*!*/ 1; } });",
      command: "[].patched()",
      ...two,
    },
    "a static field that is set later": {
      top: "class A { static k = 0; static m() { return this.k; } }\nA.k = /*!*/ 1;",
      command: "A.m()",
      ...two,
    },
    "a method taken from its class": {
      top: "const K = /*!*/ 1;\nclass A { m() { return K; } }\nconst { m } = new A();",
      command: "m()",
      ...two,
    },
    "mutual recursion": {
      top: "function even(n) { return n ? odd(n - 1) : 0; }\nfunction odd(n) { return n ? even(n - 1) : /*!*/ 1; }",
      command: "even(3)",
      ...two,
    },
    "the function inside a wrapper": {
      top: "const memoize = (f) => { const seen = new Map(); return (x) => seen.get(x) ?? f(x); };\nconst g = memoize(() => /*!*/ 1);",
      command: "g(0)",
      ...two,
    },
    "a bound function": { top: "const g = ((x) => x * /*!*/ 1).bind(null, 1);", command: "g()", ...two },
    "a bound argument": { top: "const g = Math.max.bind(null, /*!*/ 1);", command: "g()", ...two },
    "a bound this": {
      top: "class A { k = 0; m() { return this.k; } }\nconst a = new A();\nconst g = a.m.bind(a);\na.k = /*!*/ 1;",
      command: "g()",
      ...two,
    },
    "a factory's argument": {
      top: "const scaler = (k) => (x) => k * x;\nconst g = scaler(/*!*/ 1);",
      command: "g(1)",
      ...two,
    },
    "a factory's arguments object": {
      top: "function make() { return () => arguments[0]; }\nconst g = make(/*!*/ 1);",
      command: "g()",
      ...two,
    },
    "a function in an array": { top: "const fs = [() => /*!*/ 1];", command: "fs.map((f) => f())[0]", ...two },
    "a function in an object": { top: "const o = { deep: { f: () => /*!*/ 1 } };", command: "o.deep.f()", ...two },
    "a function in a Map": { top: 'const m = new Map([["f", () => /*!*/ 1]]);', command: 'm.get("f")()', ...two },
    "a property of a function": { top: "const f = () => f.k;\nf.k = /*!*/ 1;", command: "f()", ...two },
    "a table filled in later": {
      top: 'import { table, run } from "./table.ts";\ntable.late = () => /*!*/ 1;',
      command: 'run("late")',
      files: { "table.ts": "export const table = {};\nexport const run = (key) => table[key]();" },
      ...two,
    },
    "a function that is replaced later": {
      top: "function f() { return 0; }\nf = () => /*!*/ 1;",
      command: "f()",
      ...two,
    },
    "a global of the project": { top: "globalThis.projectWide = () => /*!*/ 1;", command: "projectWide()", ...two },
    "the far end of 20,000 closures": {
      top: "let f = (_) => /*!*/ 1;\nconst first = f;\nfor (let i = 0; i < 20000; i++) { const g = f; f = (n) => (n ? g : i); }",
      command: "{ let g = f; for (let i = 0; i < 20000; i++) g = g(1); return g(); }",
      ...two,
    },
    "another built-in under the same name": {
      top: 'import { basename as part } from "node:path";',
      command: 'part("a/b")',
      edits: [["basename", "dirname"]],
      value: "a",
    },
    "the text inside noDeps": { command: "noDeps(() => /*!*/ 1)", ...two },
    "a name that is used both inside and outside ignore": {
      top: "const k = /*!*/ 1;",
      command: "ignore(() => k * 0) + k",
      ...two,
    },
  });
});

describe("nothing is rebuilt by", () => {
  const one = { value: 1 };
  scenarios(false, {
    comments: {
      top: "function f() { return 1; }",
      command: "f()",
      edits: [["return 1;", "/** @license */ return /* @__PURE__ */ 1; // one\n"]],
      ...one,
    },
    formatting: {
      top: "const f = (x) => { if (x) return { a: 1000, 'b': x }; };",
      command: "f(1).b",
      edits: [
        ["(x) => { if (x) return { a: 1000, 'b': x }; };", 'x =>\n\t{ if ((x))\n return ({\n"a": 1_000,\n b: x,\n}) }'],
      ],
      ...one,
    },
    braces: {
      top: "function f(x) { if (x) { if (!x) return 0; } else return 2; return 1; }",
      command: "f(1)",
      edits: [["return 0; } else return 2;", "{ return 0; } } else { return 2; }"]],
      ...one,
    },
    quotes: { top: "const f = () => 'a' + \"b\";", command: "f()", edits: [["'a' + \"b\"", "`a` + 'b'"]], value: "ab" },
    types: {
      top: "function f(x) { return x; }\nclass A { k = 1; }",
      command: "f(new A().k)",
      edits: [
        ["f(x) { return x; }", "f<T extends number>(x?: T): number { type U = T; return x! as U satisfies T; }"],
        ["A { k = 1; }", "A implements I { public readonly k: number = 1; declare z: string }\ninterface I {}"],
      ],
      ...one,
    },
    "line endings": {
      top: "const f = () => `a\nb`;",
      command: "f()",
      edits: [["a\nb`;\n", "a\r\nb`;\r\n"]],
      value: "a\nb",
    },
    "reordered declarations": {
      top: "const a = () => b();\nconst b = () => 1;\n",
      command: "a()",
      edits: [["const a = () => b();\nconst b = () => 1;", "const b = () => 1;\n\nconst a = () => b();"]],
      ...one,
    },
    "an unrelated function": {
      top: "const f = () => 1, g = () => /*!*/ 1;",
      command: "f()",
      edits: ONE_TO_TWO,
      ...one,
    },
    "an unrelated function of a namespace": {
      top: 'import * as lib from "./lib.ts";',
      command: "lib.g() * (await import('./lib.ts')).g()",
      files: { "lib.ts": `${lib["lib.ts"]}\nexport const g = () => 1;` },
      edits: ONE_TO_TWO,
      ...one,
    },
    "an unrelated function of a CommonJS module": {
      top: 'import lib from "./lib.cjs";',
      command: "lib.g()",
      files: { "lib.cjs": "module.exports = { f() { return /*!*/ 1; }, g() { return 1; } };" },
      edits: ONE_TO_TWO,
      ...one,
    },
    "an unrelated config property": {
      top: 'const config = { a: { k: 1, z: /*!*/ 1 }, b: /*!*/ 1 };\nconst key = "a";',
      command: "{ const { k } = config.a; return k * config.a.k * config[key].k; }",
      edits: [...ONE_TO_TWO, ...ONE_TO_TWO],
      ...one,
    },
    "a helper moved to another file": {
      top: "const K = 1;\nfunction f() { return K; }",
      command: "f()",
      files: { "lib.ts": "// empty" },
      edits: [
        ["const K = 1;\nfunction f() { return K; }", 'import { f } from "./lib.ts";'],
        ["// empty", "export function f() { return K; }\nconst K = 1;"],
      ],
      ...one,
    },
    "a memo and a counter that the command changes": {
      top: "const memo = new Map();\nlet calls = 0;\nconst f = (x) => { memo.set(x, ++calls); return memo.size; };",
      command: "f(0)",
      edits: [["let calls", "\nlet calls"]],
      ...one,
    },
    "a target whose name a local shadows": {
      top: "const shadowed = target(() => 5);",
      command: "{ const shadowed = { value: 1 }; return shadowed.value; }",
      edits: [["const shadowed = target(() => 5);", ""]],
      ...one,
    },
    "another way to the same value": {
      top: "const k = 3 - 2;",
      command: "k",
      edits: [["3 - 2", "Math.sqrt(1)"]],
      ...one,
    },
    "the text inside ignore, and what it refers to": {
      top: "const a = 1, b = 0, f = () => /*!*/ 1;",
      command: "ignore(() => f()) * a + b",
      edits: [["() => f())", "() => b + f() + 7)"], ...ONE_TO_TWO],
      ...one,
    },
    "what noDeps refers to": {
      top: "const f = () => /*!*/ 1;",
      command: "noDeps(() => f())",
      edits: ONE_TO_TWO,
      ...one,
    },
  });
});
