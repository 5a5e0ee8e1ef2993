// Small programs that must give the same under rmake as under tsx, or under Node if they are JavaScript. Each has a
// file `main.*` that exports `result`.
import type { Files } from "../rig.ts";
import { installed } from "../tracking/packages.ts";

const tsconfig = (compilerOptions: object, more = {}): Files => ({
  "tsconfig.json": JSON.stringify({ compilerOptions, ...more }),
});

const FIELDS = `class Model { constructor(fields: object) { Object.assign(this, fields); } set unit(to: string) { log.push(to); } }
const log: string[] = [];
class Sample extends Model { weight!: number; unit = "kg"; declare other: number; static count: number; }
class Scale { twice = this.by * 2; constructor(public by: number) {} }
export const result = [new Sample({ weight: 5 }), String(new Scale(2).twice), log, "count" in Sample];`;

const COMPILED = installed(
  "compiled",
  'Object.defineProperty(exports, "__esModule", { value: true }); exports.default = "main"; exports.other = 2;',
);

const ALIASED = { "lib/k.ts": "export const k: number = 1;", "main.ts": 'export { k as result } from "@/k";' };
const PATHS = { paths: { "@/*": ["./lib/*"] } };
const H = "const h = (tag, props, ...children) => ({ tag, props, children }), F = 'fragment';";

export const CORPUS: Record<string, Files> = {
  "fields that are defined": { "main.ts": FIELDS, ...tsconfig({ target: "es2022" }) },
  "fields that are assigned": { "main.ts": FIELDS, ...tsconfig({ useDefineForClassFields: false }) },
  "fields under an old target, through extends": {
    "main.ts": FIELDS,
    "base.json": '{ "compilerOptions": { "target": "ES2020" } } // old',
    "tsconfig.json": '{ "extends": "./base.json" }',
  },
  "fields that are defined under an old target": {
    "main.ts": FIELDS,
    ...tsconfig({ target: "es2017", useDefineForClassFields: true }),
  },
  "the language's decorators": {
    "main.ts": `const log: unknown[] = [];
const note = (label: string) => (log.push("evaluate " + label), (value: any, context: any) => {
  log.push([label, context.kind, String(context.name), context.static, context.private, typeof value]);
  context.metadata[label] = true;
  context.addInitializer(function (this: any) { log.push("initialise " + label + " " + typeof this); });
});
const twice = (method: any) => function (this: any, ...all: any[]) { return 2 * method.apply(this, all); };
const plus = (by: number) => () => (value = 0) => value * 10 + by;
const checked = ({ get, set }: any) => ({ get() { return get.call(this) + 1; }, set(to: number) { set.call(this, to * 2); }, init: (v: number) => v + 100 });
const key = () => (log.push("key"), "computed");
class Base { base() { return 1; } }
@note("outer") @note("inner")
export class Thing extends Base {
  @note("field") @plus(1) @plus(2) field = 3;
  @plus(4) empty;
  @note("method") @twice method(by: number) { return this.field + by + super.base(); }
  @note("static") @twice static make() { return 4; }
  @note("static field") @plus(5) static count = 1;
  @note("getter") @twice get size() { return 5; }
  @note("setter") set size(to) { log.push(to); }
  @note("accessor") @checked accessor level = 1;
  @note("computed") @twice async [key()]() {}
  @note("private") @twice #hidden() { return super.base(); }
  @note("private field") @plus(6) #secret = 1;
  @checked accessor #deep = 1;
  @twice static get #limit() { return 7; }
  all() { this.#deep = 3; return [this.#hidden(), this.#secret, this.#deep, Thing.#limit]; }
}
const thing = new Thing();
const before = thing.level;
thing.level = thing.size = 2;
const metadata = (Thing as any)[(Symbol as any).metadata ?? Symbol.for("Symbol.metadata")];
export const result = [thing, thing.method(1), Thing.make(), Thing.count, thing.size, before, thing.level, thing.all(), Thing.name, metadata, log];`,
  },
  "decorators that replace a class": {
    "other.ts": `export const sub = (type: any, { name }: any) => class extends type { was = name; };
export default @sub class { k = 1; }`,
    "main.ts": `import Unnamed, { sub } from "./other.ts";
let reach: any;
const expose = (_: any, { access }: any) => void (reach = access);
@sub export class A { @expose #k = 2; }
const make = (k: number) => class { @((_: any) => () => k) k; };
const [One, Two] = [make(1), make(2)], B = @sub class {};
export const result = [new A(), new Unnamed().k, new One(), new Two(), new B(), reach.get(new A()), reach.has({})];`,
  },
  "accessor fields": {
    "main.ts": `const name = "named";
class A { accessor a = 1; accessor b; static accessor c = 3; accessor #d = 4; accessor [name] = () => 5; accessor "e f" = 6; d() { return this.#d++ + this.#d; } }
const a = new A();
a.a++;
export const result = [a.a, a.b ?? null, A.c, a.d(), a.named(), a["e f"], Object.keys(a), Object.getOwnPropertyNames(A.prototype).sort()];`,
  },
  "TypeScript's older decorators": {
    ...tsconfig({ experimentalDecorators: true, useDefineForClassFields: false }),
    "main.ts": `const log: unknown[] = [];
const note = (label: string) => (target: any, key?: string, more?: any) => void log.push([label, typeof target, key, typeof more]);
const twice = (_: any, __: string, { value }: any) => ({ value(this: any) { return 2 * value.call(this); } });
const upper = (target: any, key: string) => Object.defineProperty(target, key, { set(to) { log.push(to.toUpperCase()); } }) && undefined;
const sub = (type: any) => class extends type { added = 1; };
@note("class") @sub
export class A {
  @note("field") @upper name = "a";
  constructor(@note("argument") public k = 3) {}
  @note("method") @twice size(@note("parameter") by?: number) { return this.k; }
  @note("static") static make() { return new A(); }
}
export const result = [A.make(), new A().size(), log];`,
  },
  using: {
    "held.ts": `export const log: string[] = [];
export const open = (name: string, fails = false) => ({ [Symbol.dispose]() { log.push(name); if (fails) throw new Error(name); } });
using whole = open("module");
export function early() { return 1; }`,
    "main.ts": `import { early, log, open } from "./held.ts";
const later = (name: string) => ({ async [Symbol.asyncDispose]() { await new Promise(setImmediate); log.push(name); } });
function block() { using a = open("a"), b = open("b"), none = null; return inner(); function inner() { return log.push("body"); } }
async function waits() { await using c = later("c"); using d = open("d"); await using e = open("e"); log.push("waits"); }
function* steps() { using g = open("generator"); yield 1; yield 2; }
block();
await waits();
for (using each of [open("first"), open("second")]) log.push("turn");
for (await using each of [later("third")]) { log.push("turn"); }
for (const step of steps()) break;
try { using x = open("x", true); throw new Error("body"); } catch (e: any) { log.push(e.name, e.error.message, e.suppressed.message); }
try { using bad = {} as any; } catch (e: any) { log.push(e.name); }
export const result = [log, early()];`,
  },
  "enums, namespaces and parameter properties": {
    "main.ts": `enum E { A, B = A + 2, C = "c" }
namespace N { export let n = 1; export const next = () => ++n; }
abstract class A { abstract f(): void; constructor(readonly k = 1, private j?: number) {} }
export const result = [E, N.next(), N.n, new (class extends A { f() {} })()];`,
  },
  "a JSX factory": {
    ...tsconfig({ jsx: "react", jsxFactory: "h", jsxFragmentFactory: "F" }),
    "h.ts": `export ${H}`,
    "main.tsx": 'import { F, h } from "./h.ts";\nexport const result = <><a href="x">one {2}</a></>;',
  },
  "a JSX factory in a comment": { "main.tsx": `/** @jsx h */\n${H}\nexport const result = <b k={1} />;` },
  "a JSX import source": {
    ...tsconfig({ jsx: "react-jsx", jsxImportSource: "view" }),
    ...installed("view", ""),
    "node_modules/view/jsx-runtime.js": "exports.jsx = exports.jsxs = (tag, props) => [tag, props];",
    "node_modules/view/package.json": '{ "exports": { "./jsx-runtime": "./jsx-runtime.js" } }',
    "main.tsx": "export const result = <b k={1}>text</b>;",
  },
  "the default of a compiled package, from JavaScript": {
    ...COMPILED,
    "main.js":
      'import pkg from "compiled";\nconst { other } = pkg;\nexport const result = [pkg.other, pkg.default, pkg["other"], other];',
  },
  "the default of a compiled package, from .mjs": {
    ...COMPILED,
    "main.mjs": 'import pkg, { other } from "compiled";\nexport const result = [pkg, other];',
  },
  "the default of a compiled package, from CommonJS TypeScript": {
    ...COMPILED,
    "package.json": "{}",
    "main.ts": 'import pkg, { other } from "compiled";\nexport const result = [pkg, pkg.length, other];',
  },
  "require of an ES module": {
    "es.mjs": "export default 1; export const k = 2;",
    "main.cjs":
      'const es = require("./es.mjs");\nexports.result = [es.__esModule, es.default, es.k, es === require("./es.mjs")];',
  },
  "the node-addons condition": {
    "node_modules/native/package.json": '{ "exports": { "node-addons": "./a.js", "default": "./b.js" } }',
    "node_modules/native/a.js": 'module.exports = "addon";',
    "node_modules/native/b.js": 'module.exports = "plain";',
    "main.mjs": 'export { default as result } from "native";',
  },
  "siblings that wait for each other": {
    "gate.mjs": "export const log = []; export let open; export const opened = new Promise((done) => (open = done));",
    "a.mjs": 'import { log, opened } from "./gate.mjs";\nlog.push("a waits");\nawait opened;\nlog.push("a");',
    "b.mjs": 'import { log, open } from "./gate.mjs";\nlog.push("b");\nawait 0;\nopen();',
    "c.mjs": 'import "./a.mjs";\nimport { log } from "./gate.mjs";\nlog.push("c");',
    "d.mjs": 'import { log } from "./gate.mjs";\nlog.push("d");',
    "main.mjs": 'import "./c.mjs";\nimport "./b.mjs";\nimport "./d.mjs";\nexport { log as result } from "./gate.mjs";',
  },
  "a cycle with a top-level await, and a failure that is caught": {
    "a.mjs": 'import { b } from "./b.mjs";\nawait 0;\nexport function a() { return 1; }\nexport const sum = b + 1;',
    "b.mjs": 'import { a } from "./a.mjs";\nawait 0;\nexport const b = a();',
    "bad.mjs": 'await 0;\nthrow new Error("bad");',
    "user.mjs": 'import "./bad.mjs";',
    "main.mjs": `import { sum } from "./a.mjs";
const why = () => import("./user.mjs").catch((error) => error.message);
export const result = [sum, await why(), await why()];`,
  },
  "paths, outside include": { ...ALIASED, ...tsconfig(PATHS, { include: ["lib"] }) },
  "expressions that the loader wraps": {
    "main.mjs": `const log = [], none = null, o = { n: 0, get self() { log.push("get"); return this; }, f(...all) { return [this === o, all]; } };
function* count() { try { log.push(yield 1); yield 2; return 3; } finally { log.push("closed"); } }
function* pass() { log.push(yield* count()); }
const passing = pass(), [first] = count(), key = () => (log.push("key"), "n");
o.self[key()]++;
[o.a, { b: o.b = 2 }] = [1, {}];
delete o.self.a;
class A { #k = 1; static s = o?.self.f?.(1)[0]; m() { return this.#k++ + this.#k; } }
class B extends A { m() { return super.m() + (new.target === undefined); } }
export const result = [o.self.f(1, ...[2]), o.f\`a\${1}\`[0], none?.f().g(log.push("no")), (0, o.f)()[0], (o?.f)()[0], first,
  passing.next(), passing.next("sent"), passing.next(), o.n, o.b, "a" in o, A.s, new B().m(), eval("first"), log];`,
  },
};

export { ALIASED, PATHS };
