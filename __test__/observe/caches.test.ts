// One worker runs all commands here, so the second reader of a file is always served from the cache.
import { expect, test } from "vitest";
import { after, build, namesOf, project } from "./support.ts";

const SERIAL = ["-j", "1"];
const PACKAGE = {
  "node_modules/kit/package.json": '{ "name": "kit", "version": "1.0.0" }',
  "node_modules/kit/index.js": `const { readFileSync } = require("fs");
exports.memoize = (f, seen = {}) => (key) => (seen[key] ??= f(key));
exports.Store = class { #all = {}; get(key) { return this.#all[key]; } set(key, value) { return (this.#all[key] = value); } };
exports.logger = (lines = []) => (line) => void lines.push(line);
exports.read = (file) => readFileSync(file, "utf8");`,
  "node_modules/pages/package.json": '{ "name": "pages", "version": "1.0.0" }',
  "node_modules/pages/index.js": `const seen = {}, cached = (file) => (seen[file] ??= require("fs").readFileSync(file, "utf8"));
exports.render = (file) => cached(file) + cached("layout.html");`,
};
const HEAD = 'import { logger, memoize, read, Store } from "kit"; import { render } from "pages";\n';

/** Each declares `load`. */
const CACHES = {
  map: "const seen = new Map(), load = (p) => seen.get(p) ?? seen.set(p, text(p)).get(p);",
  iterated: "const m = new Map(), load = (p) => { if (!m.has(p)) m.set(p, text(fileIn(p))); return [...m.values()]; };",
  flag: "let isLoaded = false, rows = ''; const load = (p) => { if (!isLoaded) [isLoaded, rows] = [true, text(p)]; return rows; };",
  set: "const done = new Set(), all = []; const load = (p) => { if (!done.has(p)) done.add(p), all.push(text(p)); return all[0]; };",
  rows: "const all = []; const load = (p) => { if (!all.length) all.push(...Array(5000).fill(text(p))); return all[0]; };",
  weak: "const seen = new WeakMap(), load = (p) => seen.get(seen) ?? seen.set(seen, text(p)).get(seen);",
  lazyMap: "let seen; const load = (p) => (seen ??= new Map()).get(p) ?? seen.set(p, text(p)).get(p);",
  instance:
    "class L { ok = false; s = ''; get(p) { if (!this.ok) this.s = text(p); this.ok = true; return this.s; } } const l = new L(), load = (p) => l.get(p);",
  memoize: "const load = memoize(text);",
  store: "const store = new Store(), load = (p) => store.get(p) ?? store.set(p, text(p));",
  child: 'const load = memoize((p) => String(execSync("cat " + p)));',
  package: "const load = render;",
};

test("a command that is served from any kind of cache depends on the file behind it", async () => {
  const blocks = Object.entries(CACHES).map(
    ([kind, code]) =>
      `{ ${code}\n${[0, 1].map((i) => `target(() => load("${kind}.txt"), { name: "${kind}${i}" });`).join("\n")} }`,
  );
  const all = (content: string): Record<string, string> =>
    Object.fromEntries(namesOf(CACHES).map((kind) => [`${kind}.txt`, content]));
  const it = project(HEAD + blocks.join("\n"), { ...PACKAGE, ...all("1"), "layout.html": "" });
  await build(it, SERIAL);
  expect(await after(it, all("2"), SERIAL)).toEqual(
    namesOf(CACHES)
      .flatMap((kind) => [`${kind}0`, `${kind}1`])
      .sort(),
  );
  expect(await after(it, { "layout.html": "new" }, SERIAL)).toEqual(["package0", "package1"]);
});

test.each(["map", "memoize", "store"] as const)(
  "members share a lookup in a %s, and keep their own files",
  async (kind) => {
    const it = project(
      `${HEAD}${CACHES[kind]}
export const each = cross({ n: [1, 2], k: ["a", "b"] }, ({ n }) => load("lookup.txt") + load(\`data/\${n}.csv\`));`,
      { ...PACKAGE, "lookup.txt": "1", "data/1.csv": "1", "data/2.csv": "1" },
    );
    const all = await build(it, SERIAL);
    expect(await after(it, { "lookup.txt": "2" }, SERIAL)).toEqual(all);
    expect(await after(it, { "data/1.csv": "2" }, SERIAL)).toEqual(["each_1_a", "each_1_b"]);
  },
);

test.each(["map", "memoize"] as const)(
  "a member depends on its neighbour's file, if it takes that from a %s",
  async (kind) => {
    const it = project(
      `${HEAD}${CACHES[kind]}
export const each = map({ n: [1, 2] }, ({ n }) => load(\`data/\${n}.csv\`) + load(\`data/\${n - 1}.csv\`));`,
      { ...PACKAGE, "data/0.csv": "0", "data/1.csv": "1", "data/2.csv": "2" },
    );
    await build(it, SERIAL);
    expect(await after(it, { "data/1.csv": "7" }, SERIAL)).toEqual(["each_1", "each_2"]);
  },
);

test("commands that share a logger, a client or a package do not share their files", async () => {
  const it = project(
    `${HEAD}const log = logger(); let client;
const connect = () => (client ??= new Store());
export const a = target(() => (log("a"), connect(), text("a.txt")));
export const b = target(() => (log("b"), connect(), read("b.txt")));
export const each = map({ n: [1, 2] }, ({ n }) => (log(n), connect(), read(\`data/\${n}.csv\`)));
export const none = target(() => (log("none"), connect(), 1), { priority: -1 });`,
    { ...PACKAGE, "a.txt": "1", "b.txt": "1", "data/1.csv": "1", "data/2.csv": "1" },
  );
  await build(it, SERIAL);
  expect(await after(it, { "a.txt": "2", "b.txt": "2", "data/1.csv": "2" }, SERIAL)).toEqual(["a", "b", "each_1"]);
});
