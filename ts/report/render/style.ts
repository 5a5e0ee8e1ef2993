/** The page's style sheet. It is always light, since plots are drawn for a white ground. */
export const STYLE: string = `
:root {
  color-scheme: light;
  --ink: #1d2430; --soft: #5a6475; --rule: #dde1e8; --wash: #f6f7f9; --accent: #2f5bb7;
  --sans: system-ui, -apple-system, "Segoe UI", Roboto, "Helvetica Neue", Arial, sans-serif;
  --mono: ui-monospace, "SF Mono", "Cascadia Mono", Menlo, Consolas, "Liberation Mono", monospace;
}
* { box-sizing: border-box; }
body { margin: 0; border-top: 4px solid var(--accent); background: #fff; color: var(--ink); font: 17px/1.6 var(--sans); }
main { max-width: 50rem; margin: 0 auto; padding: 3.5rem 1.5rem 5rem; overflow-wrap: break-word; }
header { margin-bottom: 2rem; padding-bottom: 1.5rem; border-bottom: 1px solid var(--rule); }
header h1 { margin: 0; }
.subtitle { margin: 0.5rem 0 0; color: var(--soft); font-size: 1.25rem; line-height: 1.4; }
.byline { margin: 1rem 0 0; color: var(--soft); font-size: 0.9rem; }
h1, h2, h3, h4, h5, h6 { margin: 2em 0 0.5em; font-weight: 650; line-height: 1.2; letter-spacing: -0.012em; }
h1 { font-size: 2.3rem; letter-spacing: -0.022em; }
h2 { font-size: 1.5rem; }
h3 { font-size: 1.18rem; }
main > :first-child { margin-top: 0; }
a { color: var(--accent); text-underline-offset: 0.15em; }
hr { margin: 2.5rem 0; border: 0; border-top: 1px solid var(--rule); }
blockquote { margin: 1.25rem 0; padding-left: 1.1rem; border-left: 3px solid var(--rule); color: var(--soft); }
img, svg { max-width: 100%; height: auto; }
nav ul { margin: 0 0 2rem; padding: 0 0 0 1rem; border-left: 2px solid var(--rule); list-style: none; font-size: 0.92rem; }
nav a { text-decoration: none; }
nav .minor { padding-left: 1rem; }
code, samp { font: 0.86em var(--mono); }
:not(pre) > code { padding: 0.12em 0.35em; border-radius: 4px; background: #eef0f4; }
pre { margin: 1.25rem 0; padding: 0.8rem 1rem; overflow-x: auto; line-height: 1.3; tab-size: 2; }
pre code, pre samp { font-size: 0.82rem; }
pre:not(.output) { border: 1px solid #e8ebf0; border-radius: 6px; background: var(--wash); }
pre.output { margin: 0; padding-block: 0.3rem; border-left: 3px solid var(--rule); white-space: pre-wrap; }
figure { margin: 0; }
figure.result { margin: 1.25rem 0 1.75rem; }
figure [class*="-swatches"] { font-size: 12px; }
figure h2 { margin: 0 0 0.2rem; font-size: 1.05rem; }
figure h3 { margin: 0 0 0.5rem; color: var(--soft); font-size: 0.9rem; font-weight: 400; }
figcaption, .footnote-definition { margin-top: 0.6rem; color: var(--soft); font-size: 0.86rem; }
.footnote-definition p { display: inline; margin-left: 0.3em; }
table { border-collapse: collapse; font-size: 0.9rem; font-variant-numeric: tabular-nums; line-height: 1.4; }
main > table { display: block; margin: 1.25rem 0; overflow-x: auto; }
.rows { overflow: auto; }
.rows.long { max-height: 35.2rem; border-bottom: 1px solid var(--rule); }
.rows table { min-width: 60%; }
th, td { padding: 0.4rem 0.8rem; text-align: left; vertical-align: top; }
th { position: sticky; top: 0; background: #fff; box-shadow: inset 0 -1.5px var(--ink); font-weight: 600; }
td { border-bottom: 1px solid var(--rule); }
tbody tr:hover { background: var(--wash); }
.number { text-align: right; white-space: nowrap; }
.hljs-comment, .hljs-meta { color: #667085; font-style: italic; }
.hljs-keyword, .hljs-literal { color: #8a2fa8; }
.hljs-string, .hljs-regexp { color: #1a7044; }
.hljs-number { color: #a8500b; }
.hljs-title, .hljs-built_in { color: var(--accent); }
.hljs-subst { color: var(--ink); }
@media (max-width: 40rem) {
  body { font-size: 16px; }
  main { padding: 2rem 1rem 3rem; }
  h1 { font-size: 1.8rem; }
}
@media print {
  body { border: 0; font-size: 11pt; }
  main { max-width: none; padding: 0; }
  pre { white-space: pre-wrap; }
  .rows, .rows.long { max-height: none; overflow: visible; }
  h1, h2, h3 { break-after: avoid; }
  svg, img, tr { break-inside: avoid; }
}
`;
