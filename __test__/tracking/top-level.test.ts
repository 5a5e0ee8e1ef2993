// Ways in which the top level changes a package's object. None may depend on what a method is called.
import { describe, expect, test } from "vitest";
import { rig } from "../rig.ts";
import { installed, KIT, kit, type Scenario, scenarios, two } from "./scenarios.ts";

const BOX = installed(
  "box",
  `class Box {
    #k = 0; #rows = [{ k: 0 }]; #inner; n = 0; options = { k: 0 }; part = new (class { #k = 0; put(k) { this.#k = k; } get() { return this.#k; } })();
    constructor(given) { this.#inner = given; if (Array.isArray(given)) this.#k = given.splice(0).at(-1); }
    log(k) { this.#k = k; return this; }
    query(k) { this.#k = k; return { count: 1 }; }
    async fetch(k) { this.#k = k; return 1; }
    async load(path) { await 0; this.#k = Number(await require("node:fs/promises").readFile(path)); }
    push(k) { this.#k += k; }
    fail(k) { this.#k = k; throw new Error("no"); }
    prepare() { return new (class { run = (k) => void box.log(k); })((box = this)); }
    get writer() { return (k) => this.log(k); }
    lend() { lent = (k) => this.log(k); }
    get all() { return this.#rows; }
    rows() { return this.#rows; }
    *[Symbol.iterator]() { yield* this.#rows; }
    sql(parts, ...values) { this.#k = Number(parts.join("")) + values.length; }
    held() { return this.#inner; }
    get() { return this.#k + this.n + this.#rows[0].k + this.options.k + this.part.get(); }
  }
  let box, lent;
  module.exports = { Box, get lent() { return lent; }, tune: ({ box }, k) => (box.log(k), "done"), call: (f) => new Box([f()]) };`,
);

/** A scenario in which `v` is a box that gives 2 after the edit. */
const box = (top: string, more: Partial<Scenario> = {}): Scenario => ({
  top: `import { Box, call, tune } from "box";\n${top.includes(" v = ") ? "" : "const v = new Box();\n"}${top}`,
  command: "v.get()",
  ...two,
  ...more,
});

const edit = (from: string, to: string, file?: string): Partial<Scenario> => ({ edits: [[from, to, file]] });

describe("an opaque object rebuilds", () => {
  scenarios(
    true,
    {
      "by a method that is named like logging": box("v.log(/*!*/ 1);"),
      "by a query whose result is kept": box("const { count } = v.query(/*!*/ 1);"),
      "by calls in callbacks": box("await Promise.all([0, /*!*/ 1].map((k) => v.fetch(k)));"),
      "by a call in a helper's expression": box(
        "const ask = (b, k) => b.query(k).count + 1;\nconst n = [/*!*/ 1].map((k) => ask(v, k));",
      ),
      "by a call that throws": box("try { v.fail(/*!*/ 1); } catch {}"),
      "by a call in an optional chain": box("const n = v?.query(/*!*/ 1).count;"),
      "by a call with a computed name": box('const name = () => "log";\nv[name()](/*!*/ 1);'),
      "by a tagged template": box("v.sql`1`;", edit("`1`", "`2`")),
      "by Reflect.apply": box("const same = Reflect.apply(v.log, v, [/*!*/ 1]);"),
      "by a bound method": box("const put = v.log.bind(v);\nput(/*!*/ 1);"),
      "by an increment": box("v.n = 1;\nv.n--;", edit("n--", "n++")),
      "by a destructuring assignment": box("({ k: [v.n] } = { k: [/*!*/ 1] });"),
      "by an assignment to a parameter": box("[v].forEach((b) => { b.n = /*!*/ 1; });"),
      "by an assignment with a computed key": box(
        'const put = (b, key, k) => (b[key] = k);\nconst n = put(v, "n", /*!*/ 1);',
      ),
      "by Object.assign": box(
        "const give = (to, from) => Object.assign(to, from);\nconst same = [give(v, { n: /*!*/ 1 })];",
      ),
      "by a getter that leads to it": box("const api = { get box() { return v; } };\napi.box.log(/*!*/ 1);"),
      "by a function that gives it": box("const open = () => v;\nopen().log(/*!*/ 1);"),
      "by a package's function that is given it": box("const said = tune({ box: v }, /*!*/ 1);"),
      "from another module": box(
        'import { v } from "./lib.ts";\nconst _ = " v = ";\nfor (const k of [0, /*!*/ 1]) v.push(k);',
        {
          files: { "lib.ts": 'import { Box } from "box";\nexport const v = new Box();' },
        },
      ),
      "by one of 11,000 calls": box(
        "for (const k of Array.from({ length: 11_000 }, (_, i) => (i === 10_500 ? /*!*/ 1 : 0))) v.push(k);",
      ),
      "by a statement that it prepared": box("const insert = v.prepare();\ninsert.run(/*!*/ 1);"),
      "by a function that was taken from it": box("const { writer } = v;\nwriter(/*!*/ 1);"),
      "by a part that was passed on": box("const fill = (part) => part.put(/*!*/ 1);\nfill(v.part);"),
      "by its options under another name": box("const { options } = v;\noptions.k = /*!*/ 1;"),
      "by its options in a helper": box("const fill = (o) => (o.k = /*!*/ 1);\nfill(v.options);"),
      "by rows that it gave": box("const rows = v.rows();\nrows[0].k = /*!*/ 1;"),
      "by rows that a getter gave": box("const fill = (rows) => (rows[0].k = /*!*/ 1);\nfill(v.all);"),
      "by an emitter that calls it": box(
        'import { EventEmitter } from "node:events";\nconst e = new EventEmitter();\ne.on("k", v.log.bind(v));\ne.emit("k", /*!*/ 1);',
      ),
      "by rows that it yielded": box("for (const row of v) row.k += /*!*/ 1;"),
      "by an object that it holds": box("const inner = new Box(), v = new Box({ inner });\ninner.log(/*!*/ 1);", {
        command: "v.held().inner.get()",
      }),
      "by data that it holds": box(
        "const make = (o) => new Box(o), fresh = () => (kept = {});\nlet kept;\nconst v = make(fresh());\nkept.k = /*!*/ 1;\nkept = null;",
        {
          command: "v.held().k",
        },
      ),
      "by the whole, for a part": box("const whole = new Box();\nconst v = whole.part;\nwhole.part.put(/*!*/ 1);"),
      "by a large argument that it used up": box("const ks = Array(99).fill(/*!*/ 1);\nconst v = new Box(ks);"),
      "by a variable that a helper read then": box(
        "let k = /*!*/ 1;\nconst get = () => [k], v = new Box(get());\nk = 0;",
      ),
      "by a variable that its callback read then": box(
        "const o = { in: { k: /*!*/ 1 } }, get = () => o.in.k, v = call(() => get());\no.in.k = 0;",
      ),
      "by what a base class was given": box(
        "let k = /*!*/ 1;\nclass Mine extends Box { constructor() { super([k]); } }\nconst v = new Mine();\nk = 0;",
      ),
      "by a file that a memoised function read before": {
        ...box(`${kit}import { readFileSync as read } from "node:fs";
          const load = memoize((name) => Number(read(import.meta.dirname + name))), first = load("/k.txt");
          const v = new Box([load("/k.txt")]);`),
        files: { "k.txt": "1" },
        ...edit("1", "2", "k.txt"),
      },
      "by a file that it read itself, after a wait": box('await v.load(import.meta.dirname + "/k.txt");', {
        files: { "k.txt": "1" },
        ...edit("1", "2", "k.txt"),
      }),
      "by what it was given, as one of many in a result": {
        top: `${kit}const ks = Array(200).fill(/*!*/ 1), v = kit.clients(...ks)[199];\nks.fill(0);`,
        command: "v.get(0)",
        ...two,
      },
      "by the items that were taken from a generator": {
        top: "function* count() { for (let k = 0; ; k++) yield k; }\nconst v = count(), skip = /*!*/ 1;\nfor (let i = 0; i < skip; i++) v.next();",
        command: "v.next().value",
        ...two,
      },
      "by being a callback of Array.from": {
        top: `${kit}const v = kit.counter();\nconst burnt = Array.from({ length: /*!*/ 1 }).fill(1).map(v), again = Array.from([0], v);`,
        command: "v(0)",
        ...two,
      },
    },
    { ...KIT, ...BOX },
  );
});

test("what cannot be followed to one object counts for all, and why says so", async () => {
  const project = rig({
    ...BOX,
    "plan.ts": `import lib, { Box } from "box";
import { target } from "rmake";
const v = new Box(), late = (put, k) => put(k);
v.lend();
late(lib.lent, 1);
export const t = target(() => v.get());
export const other = target(() => 0);`,
  });
  await project.make();
  project.edit("plan.ts", "lent, 1", "lent, 2");
  const [{ reasons }] = (await project.json(["why", "t"])).chain;
  expect(reasons[0]).toMatchObject({ subject: "v", message: expect.stringMatching(/cannot follow.*may be/) });
  expect([(await project.make()).built, await project.read("t")]).toEqual([["t"], 2]);
});

const PACKAGES: Record<string, string> = {
  named: 'let k; exports.get = () => k; exports.get2 = (to) => ((k = to), "ok");',
  tabled:
    "const table = new Map(); exports.get = () => table.get(0); const put = (k) => table.set(0, k); exports.make = (k) => (put(k), { k });",
  single:
    "const one = new (class { #k; put(k) { this.#k = k; } get() { return this.#k; } })(); exports.instance = () => one;",
  config: "const config = { k: 0 }; exports.config = () => config; exports.get = () => config.k;",
  defaults: "exports.defaults = { deep: { er: { k: 0 } } }; exports.get = () => exports.defaults.deep.er.k;",
  passed: "let k; exports.set = (to) => (k = to); exports.get = () => k;",
  assigned: "exports.options = { k: 0 }; exports.get = () => exports.options.k;",
  instance: "module.exports = new (class { #k; ask(k) { return (this.#k = k); } get() { return this.#k; } })();",
  prepares: "let k; module.exports = new (class { prepare() { return (to) => (k = to); } get() { return k; } })();",
  split: 'const state = require("kept"); exports.tune = (k) => state.set(k); exports.get = () => state.get();',
  kept: "let k; exports.set = (to) => (k = to); exports.get = () => k;",
  inner: "let k; exports.set = (to) => void (k = to); exports.get = () => k;",
};

describe("a package rebuilds", () => {
  const using = (name: string, top: string, command = "p.get()"): Scenario => ({
    top: `import p from "${name}";\n${top}`,
    command,
    ...two,
  });
  scenarios(
    true,
    {
      "by a call that gives a text": using("named", "const said = p.get2(/*!*/ 1);"),
      "by a call that gives an object": using("tabled", "const made = p.make(/*!*/ 1);"),
      "by a change of its singleton": using("single", "p.instance().put(/*!*/ 1);", "p.instance().get()"),
      "by a change of data that it keeps": using("config", "const c = p.config();\nc.k = /*!*/ 1;"),
      "by a change of its data under another name": using(
        "defaults",
        "const { er } = p.defaults.deep;\ner.k = /*!*/ 1;",
      ),
      "by Object.assign": using("assigned", "Object.assign(p.options, { k: /*!*/ 1 });"),
      "by a call of an instance that it exports": using("instance", "const said = p.ask(/*!*/ 1);"),
      "by a statement that its instance prepared": using(
        "prepares",
        "const insert = p.prepare();\nconst said = insert(/*!*/ 1);",
      ),
      "by a call that changes another of its modules": using("split", "const said = p.tune(/*!*/ 1);"),
      "by a call through a re-export": {
        top: 'import { set, get } from "./lib.ts";\nconst setUp = () => set(/*!*/ 1);\nsetUp();',
        files: { "lib.ts": 'export { set, get } from "passed";' },
        command: "get()",
        ...two,
      },
      "by the set-up of its dependency": using("outer", 'import inner from "inner";\ninner.set(/*!*/ 1);'),
    },
    Object.assign(
      installed("outer", 'exports.get = () => require("inner").get();', { dependencies: { inner: "1" } }),
      ...Object.entries(PACKAGES).map(([name, code]) => installed(name, code)),
    ),
  );
});

describe("with real packages, a rebuild follows", () => {
  scenarios(
    true,
    {
      "a prepared statement of sql.js": {
        top: `import init from "sql.js";\nconst db = new (await init()).Database();\ndb.run("CREATE TABLE t (x)");
          const insert = db.prepare("INSERT INTO t VALUES (?)");\ninsert.run([/*!*/ 1]);`,
        command: 'db.exec("SELECT sum(x) FROM t")[0].values[0][0]',
        ...two,
      },
      "a query of pg-mem": {
        top: `import { newDb } from "pg-mem";\nconst db = newDb().public;\ndb.none("CREATE TABLE t (x int)");
          const { rowCount } = db.query("INSERT INTO t VALUES (" + /*!*/ 1 + ")");`,
        command: 'db.one("SELECT x FROM t").x',
        ...two,
      },
      "a change of a group's rows": {
        top: 'import * as d3 from "d3";\nconst m = d3.group([{ v: 1 }], () => 0);\nfor (const rows of m.values()) for (const r of rows) r.v *= /*!*/ 1;',
        command: "m.get(0)[0].v",
        ...two,
      },
      "the order that a scale's domain had": {
        top: 'import * as d3 from "d3";\nconst names = d3.range(40).map(String).toSpliced(/*!*/ 1, 0, "a"), s = d3.scaleBand(names, [0, 41]);\nnames.sort();',
        command: 's("a")',
        ...two,
      },
      "the precision of decimal.js": {
        top: 'import { Decimal } from "decimal.js";\nconst setUp = () => Decimal.set({ precision: /*!*/ 1 });\nsetUp();',
        command: "new Decimal(1).div(3).precision()",
        ...two,
      },
    },
    {},
    ["sql.js", "pg-mem", "d3", "decimal.js"],
  );
});

describe("with real packages, nothing is rebuilt by", () => {
  const other = (top: string, command: string, value: unknown): Scenario => ({ top, command, edits: two.edits, value });
  scenarios(
    false,
    {
      "another template": other(
        'import H from "handlebars";\nconst page = H.compile("a"), other = H.compile("b" + /*!*/ 1);',
        "page({})",
        "a",
      ),
      "another format, or a sum": other(
        'import * as d3 from "d3";\nconst k = /*!*/ 1, f = d3.format(".1f"), g = d3.format(`.${k}%`), sum = d3.sum([k]);',
        "f(d3.mean([1]))",
        "1.0",
      ),
      "another client of an SDK": other(
        `import OpenAI from "openai";
          const one = new OpenAI({ apiKey: "dummy", baseURL: "http://127.0.0.1:9", maxRetries: 0 });
          const other = new OpenAI({ apiKey: "dummy", baseURL: "http://127.0.0.1:9", maxRetries: /*!*/ 1 });`,
        "one.maxRetries",
        0,
      ),
    },
    {},
    ["handlebars", "d3", "openai"],
  );
});

describe("the language's own objects rebuild", () => {
  scenarios(true, {
    "by a method of a typed array": {
      top: "Float32Array.prototype.total = function () { return /*!*/ 1; };",
      command: "new Float32Array(1).total()",
      ...two,
    },
    "by a method of functions": { top: "Function.prototype.kay = () => /*!*/ 1;", command: "(() => 1).kay()", ...two },
    "by a global with an underscore": {
      top: "globalThis.__cfg = { k: /*!*/ 1 };\nconst read = (name) => globalThis[name];",
      command: 'read("__cfg").k',
      ...two,
    },
    "by a property of process": { top: "process.jay = /*!*/ 1;", command: "process.jay", ...two },
    "by strict mode": {
      top: 'import f from "./lib.cjs";',
      files: { "lib.cjs": '"use strict";\nmodule.exports = () => (function () { return typeof this; })();' },
      command: "f()",
      edits: [['"use strict";', ""]],
      value: "object",
    },
  });
});

test("a method under a symbol counts for all code", async () => {
  const project = rig({
    "plan.ts": `import { target } from "rmake";
Number.prototype[Symbol.iterator] = function* () { yield 1; };
export const t = target(() => [...3]);`,
  });
  await project.make();
  project.edit("plan.ts", "yield 1", "yield 2");
  expect([(await project.make()).built, await project.read("t")]).toEqual([["t"], [2]]);
});

describe("a command that changes the top level", () => {
  const warnings = async (code: string): Promise<string[]> => {
    const events = await rig({ "plan.ts": `import { ignore, map, target } from "rmake";\n${code}` }).events([
      "-j",
      "1",
    ]);
    return events.flatMap((event) => (event.type === "warning" ? [JSON.stringify(event)] : []));
  };

  test.each([
    [
      "sorts an array",
      "const sizes = [3, 1, 2];\nconst a = target(() => sizes.sort()[0]), b = target(() => sizes[0]);",
    ],
    [
      "changes a row",
      "const sizes = [{ k: 1 }];\nconst a = target(() => sizes.map((r) => r.k++)), b = target(() => (a.value, sizes[0].k));",
    ],
    ["sets a variable", "let sizes;\nconst a = target(() => (sizes = 1)), b = target(() => (a.value, sizes));"],
    ["counts", "let sizes = 0;\nconst a = map({ x: [1, 2] }, () => ++sizes);"],
    ["fills a list", "const sizes = [];\nconst a = target(() => sizes.push(1)), b = target(() => sizes.length);"],
  ])("gets a warning if it %s that another uses", async (_, code) => {
    expect(await warnings(code)).toEqual([expect.stringMatching(/\\"a\\" changed the top-level sizes/)]);
  });

  test("gets none for a memo, for data of its own, or inside ignore", async () => {
    const code = `const seen = new Map(), own = [2, 1], table = new (class { #seen = {}; get(k) { return (this.#seen[k] ??= k); } })();
const c = target(() => table.get(1)), d = target(() => table.get(2));
let client, calls = 0;
const load = (k) => (ignore(() => calls++), (client ??= {}), seen.get(k) ?? seen.set(k, process.env[k] ?? k).get(k));
const a = map({ k: [1, 2] }, ({ k }) => load(k)), b = target(() => own.sort().concat(load(3)));`;
    expect(await warnings(code)).toEqual([]);
  });
});
