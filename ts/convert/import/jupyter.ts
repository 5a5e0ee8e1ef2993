import { RmakeError } from "../../protocol/errors.ts";
import { Cells } from "./cells.ts";

interface Cell {
  cell_type?: string;
  source?: string | string[];
}

interface Notebook {
  cells?: Cell[];
  metadata?: { kernelspec?: { language?: string }; language_info?: { name?: string } };
}

/** A Jupyter notebook as a script, and for each line of that the line of the file that holds it. */
export function jupyterScript(text: string, name: string): { text: string; lines: number[] } {
  const { cells, metadata } = parse(text, name);
  const language = metadata?.kernelspec?.language ?? metadata?.language_info?.name ?? "javascript";
  if (!/^(java|type)script$/i.test(language)) {
    const hint = "Only JavaScript and TypeScript become a plan. A target can call Python with python().";
    throw new RmakeError({ code: "USAGE", message: `${name} is a notebook in ${language}`, hint });
  }
  const joined = new Cells(text);
  const [script, lines]: [string[], number[]] = [[], []];
  let [offset, line] = [0, 1];
  for (const { cell_type: type, source = "" } of cells!) {
    const written = [source].flat().join("").replace(/\r\n?/g, "\n").trimEnd();
    // A line that starts with % is for the kernel, and with %% so is the whole cell.
    const isCode = type === "code" && !written.startsWith("%%");
    const code = written.replace(isCode ? /^(?=%\w|!(?:npm|pip|deno) )/gm : /^(?=.)/gm, "// ");
    script.push(isCode ? joined.add(code) : code, "");
    for (const content of [...written.split("\n"), ""]) {
      const found = content ? text.indexOf(JSON.stringify(content).slice(1, -1), offset) : -1;
      if (found >= 0) [line, offset] = [line + text.slice(offset, found).split("\n").length - 1, found + 1];
      lines.push(line);
    }
  }
  return { text: script.join("\n"), lines };
}

function parse(text: string, name: string): Notebook {
  const refuse = (why: string): RmakeError =>
    new RmakeError({
      code: "USAGE",
      message: `${name} is not a Jupyter notebook: ${why}`,
      hint: "Open it in Jupyter, and save it again.",
    });
  let notebook: Notebook | null;
  try {
    notebook = JSON.parse(text) as Notebook | null;
  } catch (error) {
    throw refuse((error as Error).message);
  }
  if (!Array.isArray(notebook?.cells) || !notebook.cells.every((cell) => Object(cell) === cell))
    throw refuse("it has no list of cells");
  return notebook;
}
