import * as fs from "node:fs";
import { expect, test } from "vitest";
import { SYSTEM_PYTHON } from "../../scripts/lib/system.ts";
import { make, NOTHING, project } from "./support.ts";

const SERVER = "-m pyftpdlib -i 127.0.0.1 -p 0 -d served -u ann -P p@ss".split(" ");

test("an ftp:// input counts by its size and time", async () => {
  const p = project("", { "served/a b.csv": "one" });
  const server = p.spawn(SYSTEM_PYTHON, SERVER);
  await server.waitFor(/127.0.0.1:[1-9]/);
  const at = /127.0.0.1:\d+/.exec(server.stderr)![0];
  const input = (name: string, url: string): string =>
    `export const ${name} = target(() => fileIn("${url}").length);\n`;
  p.write("plan.ts", p.text("plan.ts") + input("a", `ftp://ann:p%40ss@${at}/a%20b.csv`));
  const change = (content: string, seconds: number): void => {
    p.write("served/a b.csv", content);
    fs.utimesSync(p.path("served/a b.csv"), seconds, seconds);
  };
  change("one", 1e9);
  expect([(await make(p)).built, await make(p)]).toEqual([["a"], NOTHING]);
  change("two", 1e9 + 1);
  expect((await make(p)).built).toEqual(["a"]);
  change("three", 1e9 + 1);
  expect((await make(p)).built).toEqual(["a"]);

  p.write("plan.ts", p.text("plan.ts") + input("gone", `ftp://ann:p%40ss@${at}/gone`));
  p.write("plan.ts", p.text("plan.ts") + input("broken", `ftp://ann:p%40ss@${at}/a%0D%0ANOOP`));
  const { code, stderr } = await p.run(["--keep-going"]);
  expect([code, stderr]).toEqual([1, expect.stringMatching(/not a file there[^]*line break|line break[^]*not a file/)]);
});
