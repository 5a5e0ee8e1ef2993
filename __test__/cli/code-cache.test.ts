import { cpSync, readdirSync, readFileSync, statSync, symlinkSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { CHECKOUT, rig } from "../rig.ts";
import { planOf } from "./plan.ts";

test("compiled code is kept and reused, but never when stale or cut short, and need not be writable", async () => {
  const project = rig({
    "node_modules/late/package.json": `{ "name": "late", "version": "1.0.0", "type": "module" }`,
    "node_modules/late/index.js": "export const answer = await 42;",
    ...planOf(`import { answer } from "late";\nexport const value = target(() => answer);`),
  });
  const [dist, compiled] = [project.path("../copy/dist"), project.path("../copy/dist/.compiled")];
  cpSync(join(CHECKOUT, "dist"), dist, { recursive: true, filter: (path) => /(dist|\.cjs)$/.test(path) });
  symlinkSync(join(CHECKOUT, "dist/rmake.node"), join(dist, "rmake.node"));
  const run = async (): Promise<string> => (await project.node([join(dist, "cli.cjs")])).stderr;
  const files = (): string[] => readdirSync(compiled).map((name) => join(compiled, name));
  const inodes = (): number[] => files().map((file) => statSync(file).ino);

  expect(await run()).toContain("built value");
  const first = inodes();
  expect(first).toHaveLength(2);
  expect(await run()).toMatch(/^Up to date/);
  expect(inodes()).toEqual(first);

  project.edit(join(dist, "commands.cjs"), /checked in/g, "CHECKED IN");
  expect(await run()).toContain("CHECKED IN");

  for (const file of files()) truncateSync(file, 5000);
  expect(await run()).toMatch(/^Up to date/);

  project.remove(compiled);
  project.write(compiled, "a file in the folder's place");
  expect(await run()).toMatch(/^Up to date/);
});

test.each(["commands", "worker"])("the cached bundle %s uses importFile, never import()", (name) => {
  expect(
    readFileSync(join(CHECKOUT, `dist/${name}.cjs`), "utf8").match(
      /(?:[=(,>]|return|await|void|^) *import\((?!\w+\) \{|\)).*/gm,
    ),
  ).toBeNull();
});
