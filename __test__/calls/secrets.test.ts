import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { failuresIn } from "../plan.ts";
import type { Rig } from "../rig.ts";
import { calling } from "./service.ts";

const [OLD, NEW] = ["dummy-0123456789-first", "dummy-9876543210-second"];
const withKey = (API_KEY: string) => ({ env: { API_KEY } });

/** The files under the project, but for its sources, that hold `text`. */
function holders(project: Rig, text: string): string[] {
  return readdirSync(project.root, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile() && !["plan.ts", ".env"].includes(entry.name))
    .map((entry) => join(entry.parentPath, entry.name))
    .filter((file) => readFileSync(file).includes(text));
}

const USES = `
  import OpenAI from "openai";
  const client = new OpenAI({ baseURL: SERVICE, apiKey: secret("API_KEY"), maxRetries: 0 });
  const key = secret("API_KEY");
  const options = { headers: { authorization: "Bearer " + key } };
  export const viaClient = target(() => client.get("/a"));
  export const viaVariable = target(() => key.length > 0);
  export const viaData = target(() => options.headers.authorization.length > 0);
  export const inCommand = target(() => secret("API_KEY").length > 0);`;

test.each([
  [OLD, NEW],
  ["short", "other"],
])("a new secret reruns nothing: %s", async (old, next) => {
  const [p, service] = await calling(USES, {}, ["openai"]);
  expect((await p.make([], withKey(old))).built).toHaveLength(4);
  expect(service.requests[0].headers.authorization).toBe(`Bearer ${old}`);
  expect((await p.make([], withKey(next))).built).toEqual([]);
  expect((await p.json(["deps", "inCommand"], withKey(next))).env).toEqual([]);
});

test("turning a variable into a secret keeps the results, and check suggests it", async () => {
  const [p] = await calling(USES.replaceAll('secret("API_KEY")', "process.env.API_KEY"), {}, ["openai"]);
  await p.make([], withKey(OLD));
  expect((await p.json(["check"], withKey(OLD))).problems).toEqual([
    expect.objectContaining({ severity: "warning", hint: expect.stringContaining('secret("API_KEY")') }),
  ]);
  p.edit("plan.ts", /process\.env\.API_KEY/g, 'secret("API_KEY")');
  expect(await p.make([], withKey(OLD))).toMatchObject({ built: [], recovered: [] });
  expect((await p.make([], withKey(NEW))).built).toEqual([]);
  expect((await p.json(["check"], withKey(NEW))).problems).toEqual([]);
});

test.each([
  ["the top level", "load();", ""],
  ["a command", "", "load();"],
])("a secret in a .env file that %s reads is no dependency, and the other variables are", async (_, top, inside) => {
  const [p] = await calling(
    `import dotenv from "dotenv";
    const load = () => dotenv.config({ quiet: true, override: true });
    ${top}
    export const a = target(() => { ${inside} return [secret("API_KEY").length > 0, process.env["MO" + "DEL"]]; });`,
    { ".env": `API_KEY=${OLD}\nMODEL=small\n` },
    ["dotenv"],
  );
  await p.make();
  p.edit(".env", OLD, NEW);
  expect((await p.make()).built).toEqual([]);
  p.edit(".env", "small", "large");
  await p.make();
  expect(await p.read("a")).toEqual([true, "large"]);
});

describe.each(["threads", "processes"])("on %s", (backend) => {
  test("a secret's text is masked everywhere, and a value that holds it is refused", async () => {
    const [p] = await calling(
      `const key = secret("API_KEY");
      console.log("top", key);
      export const prints = target(() => { process.stdout.write(key.slice(0, 9)); process.stdout.write(key.slice(9) + "\\n"); });
      export const throws = target(() => { throw new Error("bad key " + key, { cause: new Error(key) }); });
      export const returns = target(() => ({ request: ["é → Bearer " + key] }));
      export const asJson = target(() => [secret("API_KEY")], { format: "json" });
      export const page = report("page.md", "page.html");`,
      { "page.md": "```{ts}\nprocess.env.API_KEY;\n```\n" },
    );
    const options = withKey(OLD);
    const events = await p.events(["--backend", backend, "-k", "--log", "run.log"], options);
    const refused = expect.objectContaining({ kind: "value", message: expect.stringContaining("API_KEY") });
    expect(failuresIn(events)).toMatchObject({ returns: refused, asJson: refused, throws: { kind: "error" } });
    expect((await p.json(["diagnose", "prints"], options)).output).toBe("[secret API_KEY]\n");
    expect(p.text("page.html")).toContain("[secret API_KEY]");
    expect([JSON.stringify(events).includes(OLD), holders(p, OLD)]).toEqual([false, []]);
  });
});

test("an unset secret is named, and a short one or a fallback breaks nothing", async () => {
  const [p] = await calling(`
    const config = { user: "postgres", password: secret("API_KEY"), token: secret("TOKEN", "a-long-public-default") };
    export const a = target(() => (console.log(config.user), { ...config }));`);
  expect((await p.run()).stderr).toMatch(/secret API_KEY is not set/);
  await p.make([], withKey("postgres"));
  expect(await p.json(["diagnose", "a"], withKey("postgres"))).toMatchObject({ output: "postgres\n" });
  expect((await p.make([], withKey("other"))).built).toEqual([]);
  p.edit("plan.ts", 'user: "postgres"', 'user: "other"');
  expect((await p.make([], withKey("other"))).built).toEqual(["a"]);
});

test.each([
  ["a password in the source", `"http://me:${OLD}@HOST/data"`],
  ["a password from a variable", "`http://me:${process.env.API_KEY}@HOST/data`"],
  ["a secret", '`http://HOST/data?key=${secret("API_KEY")}`'],
  ["a secret in a computed URL", '["http://HOST/data?key=", secret("API_KEY")].join("")'],
])("%s of a fileIn URL is never shown or stored, and changing it reruns nothing", async (kind, url) => {
  const [p, service] = await calling(`export const a = target(() => fileIn(${url}).length > 0);`);
  p.edit("plan.ts", "HOST", new URL(service.url).host);
  let version = "1";
  service.handle = ({ answer }) => answer(200, { etag: `"${version}"` }, version);
  await p.make([], withKey(OLD));
  const { item, headers } = service.requests[0];
  expect(item + atob(headers.authorization?.slice(6) ?? "")).toContain(OLD);
  version = "2";
  for (const args of [["why", "a"], ["deps", "a"], ["graph", "--json"], []]) {
    const { code, stdout, stderr } = await p.run(args, withKey(OLD));
    expect([code, (stdout + stderr).includes(OLD)], stdout + stderr).toEqual([0, false]);
  }
  expect(holders(p, OLD)).toEqual([]);
  if (kind.includes("variable")) return;
  if (kind.includes("source")) p.edit("plan.ts", OLD, NEW);
  expect((await p.make([], withKey(NEW))).built).toEqual([]);
});
