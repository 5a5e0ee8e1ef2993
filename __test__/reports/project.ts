import { type Files, type Rig, rig } from "../rig.ts";

/** A fenced chunk. */
export const chunk = (code: string, braces: string = "ts"): string => `\`\`\`{${braces}}\n${code}\n\`\`\`\n`;

/** Inline code. */
export const inline = (code: string): string => `\`{ts} ${code}\``;

/** A project whose plan has the targets `a` and `b`, and renders report.md as `page` to `output`. */
export function reportProject(source: string | Uint8Array, files: Files = {}, output: string = "report.html"): Rig {
  const plan = `import { report, target } from "rmake";
    export const a = target(() => 1);
    export const b = target(() => 20);
    export const page = report("report.md", ${JSON.stringify(output)});`;
  return rig(
    { "plan.ts": plan, "report.md": source, ...files },
    { link: ["@observablehq/plot", "apache-arrow", "arquero", "nodejs-polars"] },
  );
}

/** Builds, and gives what the HTML page has between its `main` tags. */
export async function rendered(project: Rig): Promise<string> {
  const { code, stderr } = await project.run();
  if (code !== 0) throw new Error(stderr);
  return /<main>\n([^]*)<\/main>/.exec(project.text("report.html"))![1];
}

/** HTML as its words, with one space between them. */
export function words(html: string): string {
  return html
    .replace(/<span class="katex-mathml">.*?<\/math>/g, "")
    .replace(/<\/?(a|b|em|span|su[bp])\b[^>]*>/g, "")
    .replace(/(<[^>]*>|\s|&nbsp;)+/g, " ")
    .trim();
}

/** Builds, and gives each warning as `file:line message`. */
export async function warnings(project: Rig): Promise<string[]> {
  const events = await project.events();
  const failure = events.find((event) => event.type === "failed");
  if (failure) throw new Error(failure.error.message);
  return events.flatMap((event) => {
    if (event.type !== "warning") return [];
    const { message, places } = event.problem;
    return [`${places[0].file}:${places[0].line} ${message}`];
  });
}
