import type { Browser, Locator, Page } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import type { RenderOptions } from "../../ts/graph/render.ts";
import type { Graph } from "../../ts/protocol/results.ts";
import { launchBrowser, visit } from "../browser.ts";
import { rig } from "../rig.ts";
import { AWKWARD, chain, layered, node, render, study } from "./samples.ts";

let browser: Browser;
beforeAll(async () => {
  browser = await launchBrowser();
});
afterAll(() => browser.close());

/** Every page must end with no error and no request. */
async function open(graph: Graph, options: Partial<RenderOptions> = {}): Promise<Page> {
  const file = `graph.${options.format ?? "html"}`;
  const project = rig({ [file]: render(graph, { format: "html", title: "plan.ts", ...options }) });
  const { page, problems, requests } = await visit(browser, project.path(file));
  onTestFinished(async () => {
    await page.close();
    expect([...problems, ...requests]).toEqual([]);
  });
  return page;
}

const names = (page: Page, filter = ""): Promise<string[]> => page.locator(`.node${filter} > title`).allTextContents();
const shape = (page: Page, name: string): Locator => page.locator(`.node:has(> .name:text-is("${name}"))`);

test("families fold and unfold in place", async () => {
  const page = await open(study());
  const folded = ["mtcars.csv", "cars", "data", "quadratic()", "fit", "best"];
  expect(await names(page)).toEqual(folded);
  expect(await page.locator("#legend li").allTextContents()).toEqual(["2 outdated", "1 may run", "5 up to date"]);
  const before = (await shape(page, "fit").locator(".name").boundingBox())!;
  await shape(page, "fit").locator(".toggle").click();
  expect(await names(page, ".chip.outdated")).toEqual(["fit_quadratic_48", "fit_quadratic_64"]);
  expect((await shape(page, "fit").locator(".name").boundingBox())!.y).toBeCloseTo(before.y, 0);
  await shape(page, "data").locator(".name").dblclick();
  expect(await names(page)).toHaveLength(12);
  await page.click("#fold-all");
  expect(await names(page)).toEqual(folded);
});

test("a click shows code, time, size and reasons, and dims what is unrelated", async () => {
  const page = await open(study(), { unfold: true });
  await shape(page, "fit_quadratic_48").click();
  expect(await page.locator("#panel dd").allTextContents()).toEqual([
    "outdated",
    "2.5s",
    "1.2 MB",
    "model = quadratic, n = 48",
  ]);
  expect(await page.textContent("#panel .reasons")).toBe("quadratic() changed");
  expect(await page.textContent("#panel pre")).toBe("({ model, data }) => model(data)");
  expect(await page.locator("#panel .link").allTextContents()).toEqual(["fit", "quadratic()", "data_48", "best"]);
  expect(await names(page, ".dim")).toEqual(["data_64", "fit_linear_48", "fit_linear_64", "fit_quadratic_64"]);
  await page.locator("#panel .link", { hasText: "quadratic()" }).click();
  expect(await page.textContent("#panel pre")).toContain("return lm(rows, 2);");
  await page.keyboard.press("Escape");
  expect([await page.isVisible("#panel"), await names(page, ".dim")]).toEqual([false, []]);
});

test("search finds a member of a folded family", async () => {
  const page = await open(study());
  await page.keyboard.type("/LINEAR");
  expect(await page.locator("#matches li").allTextContents()).toEqual(["fit_linear_48", "fit_linear_64", "2 matches"]);
  expect(await names(page, ":not(.dim)")).toEqual(["fit"]);
  for (const key of ["ArrowDown", "ArrowDown", "Enter"]) await page.keyboard.press(key);
  expect(await names(page, ".chosen")).toEqual(["fit_linear_64"]);
});

test("dragging pans, the wheel zooms, and Fit goes back", async () => {
  const page = await open(study());
  const box = async () => (await shape(page, "cars").boundingBox())!;
  const first = await box();
  await page.mouse.move(700, 150);
  await page.mouse.down();
  await page.mouse.move(800, 200);
  await page.mouse.up();
  expect([(await box()).x - first.x, (await box()).y - first.y].map(Math.round)).toEqual([100, 50]);
  await page.mouse.wheel(0, -300);
  await expect.poll(async () => (await box()).width, { timeout: 20_000 }).toBeGreaterThan(first.width * 1.2);
  await page.click("#fit");
  expect(await box()).toEqual(first);
});

test("names, code, reasons and the title stay text", async () => {
  const text = AWKWARD.join(" ");
  const place = { file: text, line: 1, column: 1 };
  const details = { code: text, place, reasons: [{ kind: "file" as const, subject: text, message: text }] };
  const page = await open(chain(AWKWARD.map((name) => node("target", name, details))), { title: text });
  expect([await names(page), await page.title()]).toEqual([AWKWARD, text]);
  await page.fill("#search", "<img");
  await page.keyboard.press("Enter");
  expect([await page.textContent("h2"), await page.textContent("pre")]).toEqual([AWKWARD[2], text]);
  expect([await page.locator("img").count(), await page.locator("script").count()]).toEqual([0, 2]);
});

test("the SVG is well formed whatever the names hold", async () => {
  const graph = chain([...AWKWARD, "nul\0 \ud800"].map((name) => node("target", name)));
  const page = await open(graph, { format: "svg", title: "<&>" });
  expect(await names(page)).toEqual([...AWKWARD, "nul\\u0000 \\ud800"]);
  expect(await page.locator("parsererror, script").count()).toBe(0);
});

test("a plan of 10,000 targets is drawn in full only where the window is", async () => {
  const page = await open(layered(100, 100));
  expect([await names(page), await page.locator("#overview path").count()]).toEqual([[], 2]);
  await page.fill("#search", "t50_50");
  await page.keyboard.press("Enter");
  expect(await names(page, ".chosen")).toEqual(["t50_50"]);
  expect((await names(page)).length).toBeLessThan(300);
  await shape(page, "t49_50").click();
  expect(await page.textContent("h2")).toBe("t49_50");
});
