import hljs from "highlight.js/lib/core";
import bash from "highlight.js/lib/languages/bash";
import javascript from "highlight.js/lib/languages/javascript";
import json from "highlight.js/lib/languages/json";
import python from "highlight.js/lib/languages/python";
import r from "highlight.js/lib/languages/r";
import sql from "highlight.js/lib/languages/sql";
import typescript from "highlight.js/lib/languages/typescript";
import yaml from "highlight.js/lib/languages/yaml";
import { escapeHtml } from "./escape.ts";

for (const [name, language] of Object.entries({ bash, javascript, json, python, r, sql, typescript, yaml })) {
  hljs.registerLanguage(name, language);
}

/** A block of code, coloured if the first word of `info` is a known language. */
export function listing(code: string, info: string): string {
  const language = /\w+/.exec(info)?.[0] ?? "";
  const html = hljs.getLanguage(language) ? hljs.highlight(code, { language }).value : escapeHtml(code);
  return `<pre class="code"><code>${html}</code></pre>\n`;
}
