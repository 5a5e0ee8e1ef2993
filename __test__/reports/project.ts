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
  return rig({ "plan.ts": plan, "report.md": source, ...files }, { link: ["@observablehq/plot", "apache-arrow"] });
}

/** Builds, and gives what the HTML page has between its `main` tags. */
export async function rendered(project: Rig): Promise<string> {
  const { code, stderr } = await project.run();
  if (code !== 0) throw new Error(stderr);
  return /<main>\n([^]*)<\/main>/.exec(project.text("report.html"))![1];
}
