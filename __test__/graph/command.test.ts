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
