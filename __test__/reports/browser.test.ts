import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { BROWSERS, DESKTOP, type EitherBrowser, PHONE, launch } from "../browser.ts";
import type { Rig } from "../rig.ts";
import { PAPER } from "./paper.ts";
import { rendered, reportProject } from "./project.ts";

let project: Rig;
beforeAll(async () => {
  project = reportProject(PAPER);
  await rendered(project);
});
afterAll(() => project.dispose());

describe.for(BROWSERS)("in %s", (name) => {
  let browser: EitherBrowser;
  beforeAll(async () => {
    browser = await launch(name);
  });
  afterAll(() => browser.close());

  test.for([DESKTOP, PHONE])("at $width px a paper is legible, no wider than the window, and whole", async (size) => {
    const { page, problems, requests } = await browser.visit(project.path("report.html"), size);
    const seen = await page.evaluate(async () => {
      await document.fonts.ready;
      const texts = [...document.querySelectorAll<SVGTextElement>(".picture text")];
      const links = [...document.querySelectorAll("a[href^='#']")].map((link) => link.getAttribute("href")!.slice(1));
      const ids = [...document.querySelectorAll("[id]")].map(({ id }) => id);
      return {
        width: document.documentElement.scrollWidth,
        smallest: Math.min(
          ...texts.map(
            (it) => parseFloat(getComputedStyle(it).fontSize) * Math.hypot(it.getScreenCTM()!.a, it.getScreenCTM()!.b),
          ),
        ),
        fonts: [
          ...new Set(
            [...document.fonts]
              .filter(({ status }) => status === "loaded")
              .map(({ family }) => family.replaceAll('"', "")),
          ),
        ],
        broken: links.filter((id) => ids.filter((other) => other === id).length !== 1),
        contents: [...document.querySelectorAll<HTMLAnchorElement>("nav a")].map(
          (link) => document.getElementById(link.hash.slice(1))!.tagName,
        ),
      };
    });
    expect(seen.width).toBeLessThanOrEqual(size.width);
    expect(seen.smallest).toBeGreaterThan(9.9);
    expect(seen.fonts).toEqual(expect.arrayContaining(["KaTeX_Main", "KaTeX_Math", "KaTeX_AMS"]));
    expect(seen).toMatchObject({ broken: [], contents: ["H2", "H2", "H2", "H3", "H3"] });
    // Firefox complains if it lays out a formula that it has only half read, so the finished one is checked.
    expect(await page.evaluate(() => document.querySelector("munderover")!.childElementCount)).toBe(3);
    expect([...problems.filter((problem) => !problem.startsWith("Invalid markup")), ...requests]).toEqual([]);
  });

  test("on paper nothing is cut off at the side", async () => {
    const { page } = await browser.visit(project.path("report.html"), { width: 660, height: 900 });
    const right = await page.evaluate(() => {
      // Firefox cannot be told to use the medium of print, so the rules for it are switched on by hand.
      for (const rule of document.styleSheets[0].cssRules) {
        if (rule instanceof CSSMediaRule && rule.media.mediaText === "print") rule.media.mediaText = "all";
      }
      return Math.max(
        ...[...document.querySelectorAll("table, .picture > *, pre")].map((it) => it.getBoundingClientRect().right),
      );
    });
    expect(right).toBeLessThanOrEqual(660);
  });
});
