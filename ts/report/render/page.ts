import { escapeHtml } from "./escape.ts";
import type { Prose } from "./prose/prose.ts";
import style from "./style.css";

/** A whole page. Without a title or a heading it is called `name`. */
export function page({ title, head, body }: Prose, lang: string, name: string): string {
  return `<!doctype html>
<html lang="${escapeHtml(lang)}">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeHtml(title || name)}</title>
<style>${style.replace(/\/\*[^]*?\*\/|\n\s*/g, " ")}</style>
${head}</head>
<body>
<main>
${body}</main>
</body>
</html>
`;
}
