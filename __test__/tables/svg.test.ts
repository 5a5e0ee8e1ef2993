import { afterAll, beforeAll, expect, test } from "vitest";
import { launchBrowser } from "../browser.ts";
import { failuresIn } from "../plan.ts";
import { rig } from "../rig.ts";

const plan = `import * as Plot from "@observablehq/plot";
import * as d3 from "d3";
import { svg, target } from "rmake";
const rows = [{ x: 1, y: 2, kind: "<b>&\\u0001" }, { x: 2, y: 3, kind: "other" }];
const dots = (options) => Plot.dot(rows, { x: "x", y: "y", title: "kind", ...options });
export const plain = target(() => svg(() => dots().plot()));
export const figure = target(() =>
  svg(() => dots({ fill: "kind" }).plot({ title: "A & B", caption: "Below", color: { legend: true } })));
export const ramp = target(() => svg(() => dots({ fill: "y" }).plot({ color: { legend: true } })));
export const selection = target(() => svg(async () => {
  const picture = d3.create("svg").attr("viewBox", "0 0 100 50");
  picture.append("linearGradient").attr("id", "g");
  picture.append("g").call(d3.axisBottom(d3.scaleLinear([0, 1], [0, 100])));
  picture.append("use").attr("xlink:href", "#g");
  return picture;
}));
export const after = target(() => (plain.value, typeof document));
export const nothing = target(() => svg(() => void dots().plot()));`;

const project = rig({ "plan.ts": plan }, { link: ["@observablehq/plot", "d3"] });
let failures: ReturnType<typeof failuresIn>;
beforeAll(async () => void (failures = failuresIn(await project.events(["-k"]))));
afterAll(() => project.dispose());

test("a browser reads each drawing as an SVG file, with its text as text", async () => {
  const browser = await launchBrowser();
  try {
    const page = await browser.newPage();
    const open = async (name: string, selector: string) => {
      project.write(`${name}.svg`, await project.read<string>(name));
      await page.goto(`file://${project.path(`${name}.svg`)}`);
      return page.evaluate((wanted) => {
        const all = [...document.querySelectorAll("*")];
        if (!all.every((element) => element instanceof SVGElement)) throw new Error(document.documentElement.outerHTML);
        return [...document.querySelectorAll(wanted)].map(({ textContent }) => textContent);
      }, selector);
    };
    expect(await open("plain", "svg[viewBox] circle title")).toEqual(["<b>&\uFFFD", "other"]);
    expect(await open("figure", ":root > text")).toEqual(["A & B", "<b>&\uFFFD", "other", "Below"]);
    expect(await open("ramp", "image, circle")).toHaveLength(3);
    expect(await open("selection", "svg[viewBox] > linearGradient, .tick")).toHaveLength(12);
  } finally {
    await browser.close();
  }
});

test("the document is gone afterwards, and a function that returns no drawing is told so", async () => {
  expect(await project.read("after")).toBe("undefined");
  expect(Object.keys(failures)).toEqual(["nothing"]);
  expect(failures.nothing.message).toContain("must return an <svg> element");
});
