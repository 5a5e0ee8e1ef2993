import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, parse } from "node:path";
import type { ReportModule } from "../compile.ts";
import type { Document } from "../document.ts";
import { readFrontMatter } from "./front-matter.ts";
import { toHtml } from "./html.ts";
import { toMarkdown } from "./markdown.ts";
import { page } from "./page.ts";
import { runChunks } from "./results.ts";

/** What a report is written as. */
export type OutputFormat = "html" | "markdown";

/** Runs a report's code and writes the result. If the code fails, an earlier output stays as it is. */
export async function render(
  document: Document,
  code: ReportModule["default"],
  output: string,
  format: OutputFormat,
): Promise<void> {
  const front = readFrontMatter(document);
  const results = await runChunks(document, code, front.echo);
  const text =
    format === "html"
      ? page(toHtml(document, results), front, parse(document.path).name)
      : document.frontMatter + toMarkdown(document, results, dirname(output));
  mkdirSync(dirname(output), { recursive: true });
  writeFileSync(output, text);
}
