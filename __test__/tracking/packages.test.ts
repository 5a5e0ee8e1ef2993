// What is installed for a package counts, in the layouts that npm, pnpm and Yarn make.
import { mkdirSync, symlinkSync } from "node:fs";
import { dirname } from "node:path";
import { expect, test } from "vitest";
import { type Files, type Rig, rig } from "../rig.ts";

const PLAN = `import outer from "outer";
import { target } from "rmake";
export const t = target(() => outer());
export const other = target(() => 0);`;

const at = (folder: string, manifest: object, code: string): Files => ({
  [`${folder}/package.json`]: JSON.stringify({ version: "1.0.0", ...manifest }),
  [`${folder}/index.js`]: code,
});
const outer = (folder: string, inner = "^1"): Files =>
  at(
    folder,
    { dependencies: { inner }, optionalDependencies: { absent: "1", binary: "1" } },
    'module.exports = () => require("inner");',
  );
const inner = (folder: string): Files => at(folder, { peerDependencies: { outer: "*" } }, "module.exports = 1;");

function link(project: Rig, from: string, to: string): void {
  mkdirSync(dirname(project.path(from)), { recursive: true });
  symlinkSync(project.path(to), project.path(from), "junction");
}

function pnpm(innerEntry: string): [Rig, string] {
  const [own, other] = ["outer@1.0.0", innerEntry].map((entry) => `node_modules/.pnpm/${entry}/node_modules`);
  const project = rig({ "plan.ts": PLAN, ...outer(`${own}/outer`), ...inner(`${other}/inner`) });
  link(project, "node_modules/outer", `${own}/outer`);
  link(project, `${own}/inner`, `${other}/inner`);
  return [project, `${other}/inner`];
}

function flat(more: Files = {}, folder = "node_modules/inner"): [Rig, string] {
  return [rig({ "plan.ts": PLAN, ...outer("node_modules/outer"), ...inner(folder), ...more }), folder];
}

test.each([
  ["hoisted", () => flat()],
  ["nested", () => flat(inner("node_modules/inner"), "node_modules/outer/node_modules/inner")],
  ["linked by pnpm", () => pnpm("inner@1.0.0")],
])("a dependency that is %s counts by its version", async (_, make) => {
  const [project, folder] = make();
  await project.make();
  project.edit(`${folder}/index.js`, "1", "2");
  project.write(at("node_modules/binary", { os: ["linux"] }, ""));
  expect((await project.make()).built).toEqual([]);
  project.edit(`${folder}/package.json`, "1.0.0", "1.0.1");
  const [{ reasons }] = (await project.json(["why", "t"])).chain;
  expect(reasons).toMatchObject([
    { kind: "package", subject: "inner", message: "inner, which outer depends on, changed" },
  ]);
  expect([(await project.make()).built, await project.read("t")]).toEqual([["t"], 2]);
});

test("the same packages in another layout rebuild nothing", async () => {
  const [[first], [second]] = [flat(), pnpm("inner@1.0.0")];
  await first.make();
  expect((await second.make(["--store", first.path(".rmake")])).built).toEqual([]);
});

const manifest = (fields: object): Files => ({ "package.json": JSON.stringify(fields) });
const locked = (resolved: string): Files => ({
  "node_modules/.package-lock.json": JSON.stringify({ packages: { "node_modules/inner": { resolved } } }),
});

test.each([
  ["its dependent takes from git", () => flat(outer("node_modules/outer", "github:a/inner#main"))],
  ["npm installed from git", () => flat(locked("git+ssh://git@a.test/inner.git#0123abc"))],
  ["an override takes from a tarball", () => flat(manifest({ overrides: { outer: { inner: "file:inner.tgz" } } }))],
  ["patch-package patches", () => flat({ "patches/outer++inner+1.0.0.patch": "" })],
  [
    "Yarn patches",
    () => flat(manifest({ resolutions: { "inner@npm:^1": "patch:inner@npm%3A1.0.0#~/.yarn/patches/a.patch" } })),
  ],
  ["pnpm patches", () => pnpm("inner@1.0.0_patch_hash=abc")],
])("a dependency that %s counts by its files", async (_, make) => {
  const [project, folder] = make();
  await project.make();
  project.edit(`${folder}/index.js`, "1", "2");
  expect([(await project.make()).built, await project.read("t")]).toEqual([["t"], 2]);
});

test("a package that the project takes from a file counts by its files", async () => {
  const [project] = flat(manifest({ dependencies: { outer: "file:outer.tgz" } }));
  await project.make();
  project.edit("node_modules/outer/index.js", 'require("inner")', "2");
  const [{ reasons }] = (await project.json(["why", "t"])).chain;
  expect(reasons).toMatchObject([{ kind: "package", message: "the files of outer changed" }]);
  expect([(await project.make()).built, await project.read("t")]).toEqual([["t"], 2]);
});
