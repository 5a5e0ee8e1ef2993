import { chunk, inline } from "./project.ts";

/** A Quarto document with all that a paper has. */
export const PAPER: string = String.raw`---
title: "Foraging in ${inline("hives.length")} hives"
author:
  - name: { given: Ada, family: Keeper }
    affiliation: Field station
date: 2024-05-01
abstract: |
  We fit $y = \beta x$ to *counts* of bees.
format:
  html:
    toc: true
    number-sections: true
---

${chunk(
  `import * as Plot from "@observablehq/plot";
const hives = [1, 2, 3].map((n) => ({ hive: "Hive " + n, bees: n * 41152.263, share: n / 81 }));
const days = Array.from({ length: 40 }, (_, day) => ({ day, bees: 900 + 400 * Math.sin(day / 5) }));`,
  "ts include=false",
)}
## Counts {#sec-counts}

See @sec-model, @tbl-hives and [@fig-days; @fig-pair].^[Counted at *noon*.] A jar costs $5, and two cost $10.

::: {.callout-warning}
## Mind the gap
Hive two was empty in March.
:::

::: {.content-hidden}
Not for readers. ${inline('"Nor " + "this"')}
:::

${chunk("//| label: tbl-hives\n//| tbl-cap: >\n//|   Bees by hive,\n//|   with $n = 3$.\n//| echo: false\nhives")}
${chunk('//| label: fig-days\n//| fig-cap: "Bees: by day"\n//| code-fold: true\nPlot.lineY(days, { x: "day", y: "bees" }).plot()')}
${chunk(`//| label: fig-pair
//| fig-cap: Two views.
//| fig-subcap:
//|   - Dots
//|   - Bars
//| layout-ncol: 2
//| echo: false
[Plot.dot, Plot.rectY].map((mark) => mark(days, { x: "day", y: "bees", interval: 1 }).plot({ width: 360, height: 200 }))`)}
The model
of foraging[^long] {#sec-model}
---

By @eq-fit, with $\hat\beta = ${inline("(2 / 3).toFixed(2)")}$ and $x \in \mathbb{R}$:

$$
\sum_{i=1}^{n} \left( y_i - \beta x_i \right)^2
+ \lambda \int_0^\infty e^{-t^2} \, dt + \frac{\partial f}{\partial x} + \sqrt{a^2 + b^2} + \alpha\beta\gamma
$$ {#eq-fit}

| Term | Means |
| ---- | ----- |
| H~2~O | water |

: Terms. {#tbl-terms}

${chunk('//| label: results\n//| echo: false\n[Object.fromEntries(Array.from({ length: 14 }, (_, n) => ["measurement_" + n, n * 1001.5]))]')}
## Results

${chunk("//| output: asis\n//| echo: false\nfor (const { hive } of hives.slice(0, 2)) console.log(`### ${hive}\\n\\nAs in @tbl-terms.\\n`);")}
${chunk("//| error: true\nconst ratio = hives[9].bees;")}
[^long]: A second note.
`;
