import { expect, onTestFinished, test } from "vitest";
import type { Graph } from "../../ts/protocol/results.ts";
import { launchBrowser, visit } from "../browser.ts";
import { builds, plan } from "../plan.ts";

const STUDY = `
  function double(n) { return n * 2; }
  export const ns = target(() => json(fileIn("ns.json")));
  export const fit = map({ n: ns }, ({ n }) => double(n));
  export const saved = target(() => fs.writeFileSync(fileOut("out.txt"), fit.value.join()));
  export const apart = target(() => 1);`;

function edgesOf({ nodes, edges }: Graph): string[] {
  const names = new Map(nodes.map(({ id, name }) => [id, name]));
  return edges.map(({ from, to }) => `${names.get(from)} > ${names.get(to)}`).toSorted();
}

test("the graph has a plan's targets, functions and files, and can be cut to a neighbourhood", async () => {
  const p = plan(STUDY, { "ns.json": "[1, 2]" });
  await builds(p);
  p.edit("plan.ts", "n * 2", "n * 3");
  const [whole, targets, upstream, near] = await Promise.all(
    [[], ["--targets-only"], ["ns", "--upstream"], ["fit", "--downstream", "--depth", "1"]].map((args) =>
      p.json<Graph>(["graph", ...args]),
    ),
  );
  const among = ["fit > saved", "ns > fit", "ns > fit_1", "ns > fit_2"];
  expect(edgesOf(targets)).toEqual(among);
  expect(edgesOf(whole)).toEqual(["double > fit", "json > ns", "ns.json > ns", "saved > out.txt", ...among].toSorted());
  expect(edgesOf(upstream)).toEqual(["json > ns", "ns.json > ns"]);
  expect(near.nodes.map(({ name }) => name)).toEqual(["fit", "fit_1", "fit_2", "saved"]);
  expect(Object.fromEntries(whole.nodes.map((node) => [node.name, node]))).toMatchObject({
    fit: { status: "outdated", members: { outdated: 2 }, reasons: [{ subject: "double" }] },
    fit_1: { family: "fit", axes: { n: 1 } },
    saved: { status: "maybe" },
    apart: { status: "current", code: "() => 1", place: { file: "plan.ts", line: 9 } },
  });
});

test("with --json, the graph is printed, and the file has the format of its extension", async () => {
  const p = plan("export const a = target(() => 1);");
  expect((await p.json<Graph>(["graph", "-o", "g.svg"])).nodes).toMatchObject([{ name: "a" }]);
  expect(p.text("g.svg")).toContain("<svg");
});

test("a plan of 100,000 members opens offline, folded, from a small page", async () => {
  const p = plan(`
    const range = (length) => Array.from({ length }, (_, n) => n);
    export const cell = cross({ a: range(1000), b: range(100) }, ({ a, b }) => "</script>" + a * b);
    export const row = combine(cell, ["b"], (all) => all.length);`);
  const [{ code }, browser] = await Promise.all([p.run(["graph"]), launchBrowser()]);
  onTestFinished(() => browser.close());
  expect([code, p.text("rmake-graph.html").length < 500_000]).toEqual([0, true]);
  const { page, problems, requests } = await visit(browser, p.path("rmake-graph.html"));
  expect(await page.locator(".node > title").allTextContents()).toEqual(["cell", "row"]);
  expect(await page.locator("#legend li").allTextContents()).toEqual(["100,100 new"]);
  await page.locator(".node > .name").first().click();
  expect(await page.locator("#panel pre").textContent()).toContain('"</script>" + a * b');
  expect(await page.locator("#panel .links li").count()).toBe(1);
  expect([...problems, ...requests]).toEqual([]);
});

test("a target that is held in an array or object has its edge", async () => {
  const p = plan(`const a = target(() => 1);
    const held = [{ a }];
    export const sum = target(() => held.map(({ a }) => a.value));`);
  expect((await p.json(["graph"])).edges).toHaveLength(1);
});

test("the graph has each failure, each edit with its diff, members' items and reports' sources", async () => {
  const p = plan(
    `import { report } from "rmake";
    function scale(n) {
      return n * 2;
    }
    export const rows = target(() => fs.readFileSync(fileIn("rows.csv"), "utf8").split("\\n").map((n) => ({ n })));
    export const secret = target(() => fs.readFileSync(fileIn("api-key.txt"), "utf8").length);
    export const fit = cross({ row: rows, pair: [["wt", "hp"]] }, ({ row }) => scale(row.n));
    export const sum = target(() => 1 + 1);
    export const bad = target(() => { throw new Error("no rain"); });
    export const page = report("page.md", "page.html");`,
    {
      "rows.csv": "1\n2",
      "api-key.txt": "old",
      "page.md": '```{ts}\nimport { sum } from "./plan.ts";\nsum.value\n```\n',
    },
  );
  await p.run(["--keep-going"]);
  const byName = async () =>
    Object.fromEntries((await p.json<Graph>(["graph"])).nodes.map((node) => [node.name, node]));
  const before = await byName();
  expect(before.bad.error).toMatchObject({ message: "no rain", place: { file: "plan.ts" } });
  expect(Object.values(before).filter(({ edited }) => edited)).toEqual([]);
  expect(Object.values(before).flatMap(({ items }) => items ?? [])).toEqual(
    ["1", "2"].map((n) => ({ row: `{ n: '${n}' }`, pair: "[ 'wt', 'hp' ]" })),
  );
  expect(before.page).toMatchObject({ report: "page.md", code: p.text("page.md"), place: { file: "page.md" } });
  expect(edgesOf(await p.json(["graph", "page", "--upstream"]))).toEqual(["page.md > page", "sum > page"]);

  p.edit("plan.ts", "n * 2", "n * 3");
  p.edit("plan.ts", "1 + 1", "1 + 2");
  p.edit("page.md", "sum.value", "sum.value + 1");
  p.write({ "rows.csv": "1\n5", "api-key.txt": "new" });
  await p.json(["gc"]);
  const after = await byName();
  const edited = Object.values(after).filter((node) => node.edited);
  expect(edited.map(({ name }) => name).toSorted()).toEqual(["api-key.txt", "page.md", "rows.csv", "scale", "sum"]);
  expect(after.scale.diff).toMatch(/^-.*n \* 2;\n\+.*n \* 3;/m);
  expect(after["rows.csv"].diff).toContain("-2\n+5");
  expect(after["page.md"].diff).toContain("+sum.value + 1");
  expect(after.sum.reasons![0].diff).toContain("+() => 1 + 2");
  expect(after["api-key.txt"].diff).toBeUndefined();
  expect(JSON.stringify(after)).not.toContain("rmake$show");
});

test("of a family over the limit, the page holds the members that failed", async () => {
  const p = plan(
    `export const part = map({ n: [1, 2, 3, 4, 5] }, ({ n }) => { if (n === 4) throw new Error("four"); });`,
  );
  await p.run(["--keep-going"]);
  expect((await p.json<Graph>(["graph", "--max-members", "2"])).nodes).toMatchObject([
    { name: "part", members: { current: 4, failed: 1 }, error: { message: "four" } },
    { name: "part_4", error: { message: "four" } },
  ]);
});

test("a secret in an item is masked", async () => {
  const body = `import { secret } from "rmake";
    export const call = map({ client: [{ key: secret("SERVICE_KEY") }] }, () => 1);`;
  const { nodes } = await plan(body, {}, { env: { SERVICE_KEY: "dummy-0123456789" } }).json<Graph>(["graph"]);
  expect(nodes[1].items!.client).toMatch(/^\{ key: /);
  expect(JSON.stringify(nodes)).not.toContain("0123456789");
});
