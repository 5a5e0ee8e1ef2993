import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { npmCli } from "../../scripts/lib/shell.ts";
import { CHECKOUT, rig } from "../rig.ts";

test("installing from a git URL builds a working package", { timeout: 1_800_000 }, async () => {
  const project = rig({
    "package.json": '{ "private": true }',
    "plan.ts": 'import { target } from "rmake";\nexport const answer = target(() => 6 * 7);\n',
  });
  const url = `git+${pathToFileURL(CHECKOUT).href}`;
  const env = { NODE_EXTRA_CA_CERTS: process.env.NODE_EXTRA_CA_CERTS };
  const install = await project.spawn(process.execPath, [npmCli()!, "install", "--no-audit", url], { env }).done;
  expect(install.code, install.stderr).toBe(0);
  expect(project.exists("node_modules/rmake/dist/rmake.node")).toBe(true);
  expect(project.exists("node_modules/rmake/dist/types/entries/index.d.ts")).toBe(true);

  const rmake = [npmCli()!, "exec", "--no", "--", "rmake"];
  expect((await project.node(rmake)).code).toBe(0);
  expect((await project.node([...rmake, "read", "answer"])).stdout).toBe("42\n");
});
