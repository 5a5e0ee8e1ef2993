import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { distFile } from "../native/dist.ts";
import type { Graph } from "../protocol/results.ts";
import { DEFINITIONS } from "./draw.ts";
import { markup } from "./text.ts";
import { DARK, drawingCss, LIGHT, type Theme } from "./theme.ts";
import pageCss from "./viewer/page.css";

/** What the page's script reads from its `#data` element. */
export interface PageData {
  graph: Graph;
  clusterBy?: string;
  unfold: boolean;
}

/** One page with the viewer and the data in it. Its policy lets it run that script only, and fetch nothing. */
export function toHtml(data: PageData, title: string): string {
  const script = readFileSync(distFile("browser/graph.js"), "utf8").replaceAll("\r\n", "\n");
  const hash = createHash("sha256").update(script).digest("base64");
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${hash}'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${markup(title)}</title>
<style>
${themeCss(LIGHT)}
@media (prefers-color-scheme: dark) {
${themeCss(DARK)}
}
${pageCss}</style>
</head>
<body>
<header>
<h1>${markup(title)}</h1>
<ul id="legend"></ul>
<div role="search">
<input id="search" type="search" placeholder="Search  /" aria-label="Search by name" autocomplete="off" spellcheck="false">
<ul id="matches" hidden></ul>
</div>
</header>
<main>
<div id="stage">
<svg id="canvas" role="application" tabindex="0" aria-label="The plan's graph" aria-describedby="keys">${DEFINITIONS}<g id="world"><g id="overview"></g><g id="wires"></g><g id="shapes"></g><g id="beacons"></g></g></svg>
<nav>
<button id="zoom-in" aria-label="Zoom in">+</button>
<button id="zoom-out" aria-label="Zoom out">−</button>
<button id="fit">Fit</button>
<button id="unfold-all">Unfold all</button>
<button id="fold-all">Fold all</button>
</nav>
<p id="keys" class="note">Arrows pan, or move from the chosen node · Enter chooses or unfolds · + − 0 zoom</p>
<p id="spoken" aria-live="polite"></p>
<p id="empty" hidden>There are no targets to show.</p>
<noscript>This page needs JavaScript. For a still picture, use rmake graph --format svg.</noscript>
</div>
<aside id="panel" tabindex="-1" aria-label="Details" hidden></aside>
</main>
<script id="data" type="application/json">${JSON.stringify(data).replaceAll("<", "\\u003c")}</script>
<script>${script}</script>
</body>
</html>
`;
}

function themeCss(theme: Theme): string {
  const { tones, ...basics } = theme;
  const colours = [...Object.entries(basics), ...Object.entries(tones).map(([tone, [strong]]) => [tone, strong])];
  return `:root{${colours.map(([name, colour]) => `--${name}:${colour}`).join(";")}}\n${drawingCss(theme)}`;
}
