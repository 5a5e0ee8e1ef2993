// What a command does through `node:fs`, with no marker.
import { symlinkSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { failures } from "../files/support.ts";
import { after, build, namesOf, project, ran, targets } from "./support.ts";

const READS = {
  sync: 'text("a.txt")',
  callback: 'promisify(fs.readFile)("a.txt", "utf8")',
  promise: 'fsp.readFile("a.txt", "utf8")',
  stream: 'String(await fs.createReadStream("a.txt").toArray())',
  descriptor:
    '{ const fd = fs.openSync("a.txt"); try { return fs.readFileSync(fd, "utf8"); } finally { fs.closeSync(fd); } }',
  handle:
    '{ const file = await fsp.open("a.txt"); try { return await file.readFile("utf8"); } finally { await file.close(); } }',
  url: 'text(new URL("./a.txt", import.meta.url))',
  buffer: 'text(Buffer.from("sub/../a.txt"))',
  link: 'text("link.txt")',
  digest: 'digestFile("a.txt")',
  commonJs: 'reader.read("a.txt")',
  module: 'read("a.txt")',
  opened: "{ const bytes = Buffer.alloc(1); fs.readSync(fd(), bytes, 0, 1, 0); return String(bytes); }",
};

test.each(["threads", "processes"])("a file that is read in any way is an input, on %s", async (backend) => {
  const head =
    'import { digestFile } from "rmake/digest"; import reader from "old"; import { read } from "new"; const top = fs.openSync("a.txt"), fd = () => ignore(() => top);\n';
  const it = project(head + targets({ ...READS, other: 'text("sub/b.txt")' }), {
    "a.txt": "1",
    "sub/b.txt": "1",
    "node_modules/old/package.json": '{ "name": "old", "version": "1.0.0" }',
    "node_modules/old/index.js":
      'const { readFileSync } = require("fs"); exports.read = (p) => readFileSync(p, "utf8");',
    "node_modules/new/package.json": '{ "name": "new", "version": "1.0.0", "type": "module" }',
    "node_modules/new/index.js":
      'import { readFile } from "fs/promises"; export const read = (p) => readFile(p, "utf8");',
  });
  symlinkSync("a.txt", it.path("link.txt"));
  const args = ["--backend", backend];
  await build(it, args);
  expect(await after(it, { "a.txt": "1" }, args)).toEqual([]);
  expect(await after(it, { "a.txt": "2" }, args)).toEqual(namesOf(READS));
  expect(await it.read("opened")).toBe("2");
});

test("a question about a path counts by existence, kind and size, and by times that the project reads", async () => {
  const it = project(
    `import { sizeOf } from "sizes";\n` +
      targets({
        exists: 'fs.existsSync("new.txt")',
        failed: 'fsp.readFile("new.txt", "utf8").catch(() => "none")',
        size: 'fs.statSync("a.txt").size',
        time: '(await fsp.stat("a.txt")).mtime.getTime()',
        packaged: 'sizeOf("a.txt")',
      }),
    {
      "a.txt": "1",
      "node_modules/sizes/package.json": '{ "name": "sizes", "version": "1.0.0" }',
      "node_modules/sizes/index.js":
        'exports.sizeOf = (p) => { const s = require("fs").statSync(p); s.mtimeMs; return s.size; };',
    },
  );
  await build(it);
  expect(await after(it, { "new.txt": "" })).toEqual(["exists", "failed"]);
  utimesSync(it.path("a.txt"), 1000, 1000);
  expect(await build(it)).toEqual(["time"]);
  expect(await after(it, { "a.txt": "22" })).toEqual(["packaged", "size", "time"]);
});

test("a listing counts by its names, and litter never counts", async () => {
  const listings = {
    flat: 'fs.readdirSync("data")',
    opened:
      '{ const names = []; for await (const entry of await fsp.opendir("data")) names.push(entry.name); return names.sort(); }',
    deep: 'fsp.readdir("data", { recursive: true })',
    marked: '(fileIn("data"), 1)',
  };
  const it = project(targets(listings), { "data/a.csv": "1", "data/sub/b.csv": "1" });
  await build(it);
  const litter = { "data/.DS_Store": "", "data/a.csv~": "", "data/sub/.b.csv.swp": "", "data/__pycache__/a.pyc": "" };
  expect(await after(it, litter)).toEqual([]);
  expect(await after(it, { "data/a.csv": "2" })).toEqual(["marked"]);
  expect(await after(it, { "data/sub/c.csv": "" })).toEqual(["deep", "marked"]);
  expect(await after(it, { "data/c.csv": "" })).toEqual(namesOf(listings));
});

test("a name from a listing leads to a file that counts by its content", async () => {
  const it = project(
    `const names = target(() => fs.readdirSync(fileIn("data")));
export const each = map({ name: names }, ({ name }) => text("data/" + name), { id: ({ name }) => name[0] });`,
    { "data/a.csv": "5", "data/b.csv": "1" },
  );
  await build(it);
  expect(await after(it, { "data/a.csv": "7" })).toEqual(["each_a", "names"]);
});

test("a file that is made is an output, and a log or a file that is removed again is nothing", async () => {
  const writes = {
    whole: 'fs.writeFileSync("whole.txt", "1")',
    renamed: '{ await fsp.writeFile("draft", "1"); await fsp.rename("draft", "renamed.txt"); }',
    copied: 'fs.copyFileSync("from/a.txt", "copied.txt")',
    tree: 'fs.cpSync("from", "tree", { recursive: true })',
  };
  const nothing = {
    log: 'fs.appendFileSync("run.log", "1")',
    scratch: '(fs.writeFileSync("s", "1"), text("s"), fs.rmSync("s"))',
  };
  const it = project(targets({ ...writes, ...nothing }), { "from/a.txt": "1" });
  await build(it);
  for (const file of ["whole.txt", "tree/a.txt", "run.log"]) it.remove(file);
  expect(await after(it, { "renamed.txt": "2", "copied.txt": "2" })).toEqual(namesOf(writes));
  expect(await after(it, { "from/a.txt": "2" })).toEqual(["copied", "tree"]);
});

test("data outside the project counts, and the system does not", async () => {
  const it = project("");
  const [home, temporary] = ["home", "temporary"].map((name) => join(it.outside, name));
  Object.assign(it.env, { HOME: home, TMPDIR: temporary });
  const files = {
    beside: "../beside.csv",
    own: join(home, "own.csv"),
    settings: join(home, ".config/a"),
    temporary: join(temporary, "a"),
  };
  const all = (content: string): Record<string, string> =>
    Object.fromEntries(Object.values(files).map((file) => [file, content]));
  it.write(
    "plan.ts",
    it.text("plan.ts") +
      Object.entries(files)
        .map(([name, file]) => targets({ [name]: `text("${file}")` }))
        .join(""),
  );
  await after(it, all("1"));
  expect(await after(it, all("2"))).toEqual(["beside", "own"]);
});

test("ignore switches observing off, also after an await, and only inside it", async () => {
  const it = project(
    targets({
      sync: 'ignore(() => text("a.txt"))',
      later: 'ignore(async () => { await fsp.stat("."); return text("a.txt"); })',
      child: 'ignore(() => String(execSync("cat a.txt")))',
      beyond: '(await ignore(() => fsp.readFile("a.txt")), text("a.txt"))',
    }),
    { "a.txt": "1" },
  );
  await build(it);
  expect(await after(it, { "a.txt": "2" })).toEqual(["beyond"]);
});

test("a command is not finished while its writes are pending", async () => {
  const it = project(
    `const stream = target(() => {
  const out = fs.createWriteStream(fileOut("lines.txt"));
  for (let i = 0; i < 300_000; i++) out.write("x\\n");
  out.end();
});
const piped = target(() => void fs.createReadStream("big.txt").pipe(fs.createWriteStream("piped.txt")));
const chained = target(() => void fsp.mkdir("out", { recursive: true }).then(() => fsp.writeFile("out/a.txt", "abc")));
const open = target(() => void fs.createWriteStream("open.txt").write("abcd"));
export const sizes = target(() => {
  stream.value, piped.value, chained.value, open.value;
  return ["lines.txt", "piped.txt", "out/a.txt", "open.txt"].map((file) => text(file).length);
});`,
    { "big.txt": "x".repeat(1 << 20) },
  );
  await build(it);
  expect(await it.read("sizes")).toEqual([600_000, 1 << 20, 3, 4]);
});

test("a write that is not awaited and fails, fails its command", async () => {
  const it = project('export const lost = target(() => void fs.createWriteStream("no/such/folder").end("1"));');
  expect((await failures(it)).lost).toContain("ENOENT");
});

test("glob depends on which files match", async () => {
  const it = project(
    `const atTop = glob("data/*.csv");\n` +
      targets({
        flat: 'glob("data/*.csv")',
        deep: 'glob(["data/**/*.csv", "none/*.csv"], { ignore: ["**/a.csv"] })',
        top: "atTop",
      }),
    { "data/b.csv": "", "data/a.csv": "", "data/sub/c.csv": "", "data/~$a.csv": "" },
  );
  await build(it);
  expect(await it.read("flat")).toEqual(["data/a.csv", "data/b.csv"]);
  expect(await it.read("deep")).toEqual(["data/b.csv", "data/sub/c.csv"]);
  expect(await after(it, { "data/b.csv": "edited", "data/notes.txt": "" })).toEqual([]);
  expect(await after(it, { "data/new/d.csv": "" })).toEqual(["deep"]);
  expect(await after(it, { "none/e.csv": "" })).toEqual(["deep"]);
  expect(await after(it, { "data/f.csv": "" })).toEqual(["deep", "flat", "top"]);
  it.edit("plan.ts", 'glob("data/*.csv")', "glob([1])");
  expect((await it.run()).stderr).toContain("glob() takes a pattern");
});

test("the markers take a URL, and give its path", async () => {
  const it = project(
    `const input = new URL("./a b.txt", import.meta.url);
export const copy = target(() => fs.copyFileSync(fileIn(input), fileOut(new URL("./out/a.txt", import.meta.url))));
export const path = target(() => ({ path: fileIn(input) }));`,
    { "a b.txt": "1" },
  );
  await ran(it);
  expect(await it.read("path")).toEqual({ path: it.path("a b.txt") });
  expect(await after(it, { "a b.txt": "2" })).toEqual(["copy", "path"]);
  expect(it.text("out/a.txt")).toBe("2");
});
