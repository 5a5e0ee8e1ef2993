// Installs the packed tarballs as a user with only Node would, and uses them.
import * as fs from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { npmCli, which } from "../../scripts/lib/shell.ts";
import { CHECKOUT, NODE, rig, type Outcome, type RunOptions } from "../rig.ts";

const project = rig({ "package.json": '{ "private": true }' });
afterAll(() => project.dispose());

/** A PATH with Node and the shell that npx needs, and so with no cargo or compiler. */
function bareEnvironment(): NodeJS.ProcessEnv {
  const env = { npm_config_cache: join(project.outside, "npm-cache"), npm_config_offline: "true" };
  if (process.platform === "win32")
    return { ...env, PATH: [dirname(NODE), dirname(process.env.ComSpec!)].join(delimiter) };
  const bin = join(project.outside, "bin");
  fs.mkdirSync(bin);
  fs.symlinkSync(NODE, join(bin, "node"));
  fs.symlinkSync(which("sh")!, join(bin, "sh"));
  return { ...env, PATH: bin };
}

async function succeeds(running: Promise<Outcome>): Promise<string> {
  const { code, stdout, stderr } = await running;
  expect(code, `${stdout}\n${stderr}`).toBe(0);
  return stdout;
}

const npm = (args: string[]): Promise<string> => succeeds(project.node([npmCli()!, ...args]));
const npx = (args: string[]): Promise<string> => npm(["exec", "--no", "--", ...args]);
const installed = (): string[] => fs.readdirSync(project.path("node_modules")).filter((name) => !name.startsWith("."));

function addon(): string {
  const name = installed().find((folder) => folder.startsWith("rmake-"))!;
  return project.path(`node_modules/${name}/${name.replace("-", ".")}.node`);
}

beforeAll(async () => {
  const dist = [
    join(CHECKOUT, "scripts", "run.js"),
    "scripts/dist.ts",
    "--no-build",
    "--out",
    join(project.outside, "release"),
  ];
  const tarballs = await succeeds(project.spawn(process.execPath, dist).done);
  Object.assign(project.env, bareEnvironment());
  await npm(["install", "--ignore-scripts", "--no-audit", ...tarballs.trim().split("\n")]);
  await npx(["rmake", "init"]);
}, 300_000);

test("the two packages need no others, and carry their licences", () => {
  expect(installed()).toEqual(["rmake", expect.stringMatching(`^rmake-${process.platform}-${process.arch}`)]);
  expect(project.exists("node_modules/rmake/dist/rmake.node")).toBe(false);
  const [main, platform] = installed().map((name) => project.text(`node_modules/${name}/THIRD-PARTY-NOTICES.txt`));
  expect(main).toMatch(/^ink \S+: MIT$/m);
  expect(platform).toMatch(/^RocksDB: Apache-2.0$/m);
  const { optionalDependencies } = JSON.parse(project.text("node_modules/rmake/package.json"));
  expect(Object.keys(optionalDependencies)).toEqual([installed()[1]]);
});

test("the loader knows every platform package", () => {
  const names = fs.readdirSync(join(CHECKOUT, "npm")).map((platform) => `rmake-${platform}`);
  const loader = project.text("node_modules/rmake/dist/commands.cjs");
  expect(names).toHaveLength(7);
  expect(names.filter((name) => !loader.includes(`"${name}"`))).toEqual([]);
});

test("the lock file installs the same again", async () => {
  const before = installed();
  await npm(["ci", "--ignore-scripts", "--no-audit"]);
  expect(installed()).toEqual(before);
});

test("nothing that a run left in the checkout is packed", () => {
  const files = fs.readdirSync(project.path("node_modules/rmake"), { recursive: true, encoding: "utf8" });
  expect(files).toContain(join("examples", "mtcars", "plan.ts"));
  expect(files.filter((file) => /^examples.\w+.(out|\.rmake)$|^dist.\.(inputs|types)/.test(file))).toEqual([]);
});

test("the starter builds, and is then up to date", async () => {
  expect(await npx(["rmake", "--json"])).toContain('"type":"built"');
  expect(JSON.parse(await npx(["rmake", "outdated", "--json"]))).toEqual([]);
});

test.each([
  ["api.mjs", 'import { make, open } from "rmake"; import { digest } from "rmake/digest";'],
  ["api.cjs", 'const { make, open } = require("rmake"); const { digest } = require("rmake/digest");'],
])("the Node API works from %s", async (file, imports) => {
  const plan = `${file}-project/plan.ts`;
  project.write(plan, 'import { target } from "rmake";\nexport const answer = target(() => 6 * 7);\n');
  project.write(
    file,
    `${imports}
    make("${plan}").then(async ({ built }) => {
      const project = await open("${plan}");
      console.log(JSON.stringify([built, await project.read("answer"), digest("abc", { algo: "md5", serialize: false })]));
      await project.close();
    });`,
  );
  expect(JSON.parse(await succeeds(project.node([file])))).toEqual([
    ["answer"],
    42,
    "900150983cd24fb0d6963f7d28e17f72",
  ]);
});

test("the starter and the API pass strict tsc, from both module systems", async () => {
  const use = `import { open, target, type Target } from "rmake";
    export * from "rmake/digest";
    export const answer: Target<number> = target(async () => 42);
    // @ts-expect-error The value's type is inferred.
    export const wrong: Target<string> = answer;
    export const read = async (): Promise<number> => (await open<{ answer: typeof answer }>("plan.ts")).read("answer");`;
  project.write({ "use.mts": use, "use.cts": use });
  const tsc = [join(CHECKOUT, "node_modules", "typescript", "bin", "tsc"), "--ignoreConfig", "--noEmit", "--strict"];
  const types = ["--typeRoots", join(CHECKOUT, "node_modules", "@types"), "--types", "node"];
  const modules = ["--module", "nodenext", "--allowImportingTsExtensions"];
  expect(await succeeds(project.node([...tsc, ...types, ...modules, "plan.ts", "use.mts", "use.cts"]))).toBe("");
});

describe.runIf(process.platform === "linux")("the addon", () => {
  const readelf = (flag: string): Promise<string> =>
    succeeds(project.spawn(which("readelf")!, ["-W", flag, addon()]).done);

  test("is stripped", async () => {
    const sections = await readelf("--section-headers");
    expect(sections).toContain(".dynsym");
    expect(sections).not.toMatch(/\.symtab|\.debug_info/);
  });

  test("links only to system libraries", async () => {
    const needed = [...(await readelf("--dynamic")).matchAll(/\(NEEDED\).*\[(.+)\]/g)].map((match) => match[1]);
    expect(needed).not.toEqual([]);
    expect(needed.filter((name) => !/^(lib(c|m|dl|rt|pthread|gcc_s|stdc\+\+)\.|ld-)/.test(name))).toEqual([]);
  });
});

describe("without an addon", () => {
  function on(platform: string, arch: string): RunOptions {
    project.write(
      "system.cjs",
      `Object.defineProperties(process, { platform: { value: "${platform}" }, arch: { value: "${arch}" } });`,
    );
    return { env: { NODE_OPTIONS: `--require ${JSON.stringify(project.path("system.cjs"))}` } };
  }

  test.each([
    ["freebsd", "x64", /no prebuilt addon for freebsd-x64.*git repository/s],
    ["linux", process.arch === "x64" ? "arm64" : "x64", /is not installed.*Install the package rmake-linux-/s],
  ])("%s %s is told what to do", async (platform, arch, message) => {
    const { code, stderr } = await project.node(["node_modules/rmake/bin/rmake.cjs"], on(platform, arch));
    expect(stderr).toMatch(message);
    expect(stderr).not.toContain("    at ");
    expect(code).toBe(2);
  });

  test("the Node API rejects with the same advice", async () => {
    const script = 'require("rmake").make().catch(({ code, hint }) => console.log(code, hint));';
    expect(await succeeds(project.node(["--eval", script], on("freebsd", "x64")))).toMatch(/^PLATFORM .*git repos/);
  });
});
