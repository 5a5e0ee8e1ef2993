import { expect, test } from "vitest";
import { rig } from "../rig.ts";
import { inline } from "./project.ts";

const PLAN = `import { map, report, target } from "rmake";
  export const regions = target(() => ["north", "south"]);
  export const sales = map({ region: regions }, ({ region }) => (region === "north" ? 1 : 2));
  export const page = report("page.md", ({ region }) => \`out/\${region}.html\`, { params: { sales } });`;
const PAGE = `---\ntitle: The ${inline("params.region")}\n---\n\nSold ${inline("params.sales")}.`;

test("each item has its page, which alone is rendered again when that item changes", async () => {
  const project = rig({ "plan.ts": PLAN, "page.md": PAGE });
  await project.make();
  expect(await project.read("page")).toEqual(["out/north.html", "out/south.html"]);
  expect(project.text("out/south.html")).toMatch(/<title>The south<[^]*Sold 2\./);
  expect((await project.make()).built).toEqual([]);

  const pages = async (): Promise<string[]> => (await project.make()).built.filter((name) => name.startsWith("page"));
  project.edit("plan.ts", "? 1", "? 5");
  expect(await pages()).toEqual(["page_sales_north"]);
  project.edit("page.md", "Sold", "Shipped");
  expect(await pages()).toEqual(["page_sales_north", "page_sales_south"]);
  project.edit("plan.ts", "out/", "pages/");
  expect(await pages()).toEqual(["page_sales_north", "page_sales_south"]);
  expect(project.text("pages/north.html")).toContain("Shipped 5.");

  await project.json(["export", "script"]);
  expect((await project.node(["script.mjs"])).stderr).toContain("pages/south.html is not written");
});

test.for([
  ["({ region }) => `out/${region}.html`", '"out.html"', /takes a function and params/],
  ["`out/${region}.html`", '"same.html"', /same\.html/],
  ["`out/${region}.html`", '"page.md"', /overwrite its own source/],
] as const)("in place of %s, %s is refused", async ([from, to, message]) => {
  const project = rig({ "plan.ts": PLAN.replace(from, to), "page.md": PAGE });
  const { code, stderr } = await project.run();
  expect(stderr).toMatch(message);
  expect([code === 0, project.text("page.md")]).toEqual([false, PAGE]);
});
