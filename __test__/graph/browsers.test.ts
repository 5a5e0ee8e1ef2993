// The page as a person uses it, in each browser and at each width.
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import type { Graph } from "../../ts/protocol/results.ts";
import { BROWSERS, type CommonPage, DESKTOP, type EitherBrowser, PHONE, launch } from "../browser.ts";
import { rig } from "../rig.ts";
import { layered, node, render, study } from "./samples.ts";

/** The study after an edit of `quadratic`, with a failed target and a family of 700 whose last member failed. */
function troubled(): Graph {
  const { nodes, edges } = study();
  const error = { kind: "error", message: "The matrix is singular", place: { file: "plan.ts", line: 12, column: 9 } };
  Object.assign(nodes[3], {
    edited: true,
    diff: "@@ -1,3 +1,3 @@\n function quadratic(rows) {\n-  return lm(rows, 3);\n+  return lm(rows, 2);\n }\n",
  });
  nodes.push(
    node("target", "solve", { status: "failed", error }),
    node("family", "part", { members: { current: 699, failed: 1 }, error }),
  );
  for (let n = 1; n <= 700; n++) {
    const rest = n === 700 ? { status: "failed" as const, error } : {};
    nodes.push(
      node("target", `part_${n}`, {
        family: "part",
        axes: { pair: "7d99d324" },
        items: { pair: "[ 'wt', 'hp' ]" },
        ...rest,
      }),
    );
  }
  edges.push({ from: "target:cars", to: "target:solve" }, { from: "target:best", to: "family:part" });
  return { nodes, edges };
}

const texts = (page: CommonPage, selector: string): Promise<string[]> =>
  page.evaluate((all) => [...document.querySelectorAll(all)].map(({ textContent }) => textContent), selector);
const focus = (page: CommonPage): Promise<string> =>
  page.evaluate(() => document.activeElement!.id || document.activeElement!.textContent);
const boxOf = (page: CommonPage, selector: string, text: string = ""): Promise<DOMRect> =>
  page.evaluate(
    ([all, start]) =>
      [...document.querySelectorAll(all)]
        .find((it) => it.textContent.startsWith(start))!
        .getBoundingClientRect()
        .toJSON(),
    [selector, text],
  );

async function click(page: CommonPage, selector: string, text: string, times: number = 1): Promise<void> {
  const { x, y, width, height } = await boxOf(page, selector, text);
  await page.mouse.move(x + width / 2, y + height / 2);
  for (let clickCount = 1; clickCount <= times; clickCount++) {
    await page.mouse.down({ clickCount });
    await page.mouse.up({ clickCount });
  }
}

async function press(page: CommonPage, ...keys: string[]): Promise<void> {
  for (const key of keys) await page.keyboard.press(key);
}

describe.for(BROWSERS)("in %s", (name) => {
  let browser: EitherBrowser;
  beforeAll(async () => {
    browser = await launch(name);
  });
  afterAll(() => browser.close());

  describe.for([DESKTOP, PHONE])("at $width px", (size) => {
    async function open(graph: Graph): Promise<CommonPage> {
      const project = rig({ "graph.html": render(graph, { format: "html", title: "study" }) });
      const { page, problems, requests } = await browser.visit(project.path("graph.html"), size);
      onTestFinished(async () => {
        await page.close();
        expect([...problems, ...requests]).toEqual([]);
      });
      return page;
    }

    test("the legend leads to what broke and what was edited", async () => {
      const page = await open(troubled());
      await click(page, "#legend button", "2 failed");
      expect(await texts(page, "#panel .link")).toEqual(["solve", "part_700"]);
      expect(await texts(page, ".node:not(.dim) > title")).toEqual(["solve", "part"]);
      await click(page, "#panel .link", "solve");
      expect(await texts(page, "#panel .error")).toEqual(["The matrix is singular\nplan.ts:12:9"]);
      await click(page, "#legend button", "1 edited");
      await click(page, "#panel .link", "quadratic");
      expect(await texts(page, "#panel .added")).toEqual(["+  return lm(rows, 2);\n"]);
      expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(size.width);
    });

    test("the keyboard pans, zooms, follows edges and searches twice, and the focus is never lost", async () => {
      const page = await open(troubled());
      const first = await boxOf(page, ".node", "cars");
      await press(page, "ArrowRight");
      expect(Math.round((await boxOf(page, ".node", "cars")).x - first.x)).toBe(-80);
      await press(page, "+");
      expect((await boxOf(page, ".node", "cars")).width).toBeGreaterThan(first.width * 1.3);
      await page.keyboard.type("/solve");
      await press(page, "Enter", "ArrowLeft");
      expect([await texts(page, "h2"), await focus(page)]).toEqual([["cars"], "canvas"]);
      await page.keyboard.type("/fit");
      await press(page, "Enter", "Enter", "ArrowDown");
      expect(await texts(page, ".chosen > title")).toEqual(["fit_linear_48"]);
      await press(page, "ArrowRight");
      expect(await texts(page, "h2")).toEqual(["best"]);
      await page.evaluate(() => document.querySelector<HTMLElement>("#panel .link")!.focus());
      await press(page, "Enter");
      expect([await texts(page, "h2"), await focus(page)]).toEqual([["fit"], "panel"]);
      await press(page, "Escape");
      expect(await focus(page)).toBe("canvas");
    });

    test("every match and every member can be reached, failures first", async () => {
      const page = await open(troubled());
      await page.keyboard.type("/part");
      expect([(await texts(page, "#matches .link")).length, await texts(page, "#matches .note")]).toEqual([
        50,
        ["701 matches"],
      ]);
      await page.click("h1");
      expect((await boxOf(page, "#matches")).height).toBe(0);
      await press(page, "/", "Enter");
      expect((await texts(page, "#panel .link")).slice(0, 3)).toEqual(["best", "part_700", "part_1"]);
      await page.click("#panel .more");
      await page.click("#panel .more");
      expect([(await texts(page, "#panel .link")).length, await focus(page)]).toEqual([701, "part_550"]);
      await press(page, "Enter");
      expect(await texts(page, "#panel dd")).toContain("pair = [ 'wt', 'hp' ]");
    });

    test("a double click unfolds a family where the panel is about to open", async () => {
      const page = await open(troubled());
      await press(page, ...(size === PHONE ? ["ArrowUp", "ArrowUp"] : []));
      await click(page, ".node > .name", "part", 2);
      expect(await texts(page, ".frame > title")).toEqual(["part"]);
    });

    test("zoomed out, the choice and the matches keep a size that can be seen", async () => {
      const graph = layered(30, 50);
      for (let row = 0; row < 50; row += 7)
        graph.edges.push({ from: "target:t0_3", to: `target:t${9 + (row % 20)}_${row}` });
      const page = await open(graph);
      const stroke = (ring: string): Promise<string[]> =>
        page.evaluate(
          (it) =>
            ["display", "stroke-width", "vector-effect"].map((key) =>
              getComputedStyle(document.querySelector(it)!).getPropertyValue(key),
            ),
          ring,
        );
      await page.keyboard.type("/t0_3");
      expect(await stroke(".of-match")).toEqual(["inline", "5px", "non-scaling-stroke"]);
      await press(page, "Enter");
      await press(page, "0");
      expect(await stroke(".of-choice")).toEqual(["inline", "5px", "non-scaling-stroke"]);
    });
  });
});
