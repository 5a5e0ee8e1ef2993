import { dirname, parse } from "node:path";
import { native } from "../../native/addon.ts";
import { replaceFile } from "../../native/replace-file.ts";
import { currentAttempt, untracked } from "../../plan/attempt.ts";
import type { Problem } from "../../protocol/errors.ts";
import type { Show } from "../chunk.ts";
import type { Document } from "../document.ts";
import type { Warn } from "../problem.ts";
import { Assets } from "./assets.ts";
import { frontMatterText, readFrontMatter } from "./front-matter.ts";
import { toMarkdown } from "./markdown.ts";
import { page } from "./page.ts";
import { Placeholders } from "./placeholders.ts";
import type { OutputFormat } from "./prose/context.ts";
import { renderProse, withoutHidden } from "./prose/prose.ts";
import { Results } from "./results.ts";

export type { OutputFormat };

/** One page to write. Paths are absolute. */
export interface Rendering {
  document: Document;
  code(show: Show): Promise<void>;
  output: string;
  format: OutputFormat;
  root: string;
  /** Makes a file an input of the report. */
  track(file: string): void;
}

/** Runs a report's code and writes the result. If anything fails, an earlier output stays as it is. */
export async function render({ document, code, output, format, root, track }: Rendering): Promise<void> {
  const warnings = new Map<string, Problem>();
  const warn: Warn = (message, place, hint) => {
    warnings.set(JSON.stringify([message, place]), {
      severity: "warning",
      kind: "report",
      message,
      hint,
      places: [place],
    });
  };
  const results = new Results();
  const placeholders = new Placeholders((part) => results.ofInline(part));
  const front = readFrontMatter(document, placeholders, format === "html" ? warn : undefined);
  await results.run(document, code, front.chunks);

  // Markdown output keeps the prose as it is written, so there it is rendered only for the warnings.
  const assets = format === "html" ? new Assets(root, track, warn) : undefined;
  const prose = renderProse(document, { front, results, placeholders, format, assets, warn });
  const text =
    format === "html"
      ? page(prose, placeholders.asText(front.lang ?? "en"), parse(document.path).name)
      : frontMatterText(document, placeholders) + withoutHidden(toMarkdown(document, results, dirname(output)));
  // The output is declared, and how it is put in place is no dependency.
  untracked(() => replaceFile(output, native.maskSecrets(text)));

  const inOrder = [...warnings.values()].sort(
    ({ places: [a] }, { places: [b] }) => a.file.localeCompare(b.file) || a.line - b.line,
  );
  for (const warning of inOrder) currentAttempt()?.warn(warning);
}
