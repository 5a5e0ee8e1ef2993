import type { IBufferCell, IBufferLine, Terminal } from "@xterm/headless";

const [CELL, LINE, MARGIN] = [8.4, 19, 16];
const INK = "#d7dae0";
const PALETTE = ["#282c34", "#ef7b85", "#98c379", "#e5c07b", "#61afef", "#c678dd", "#56b6c2", INK];
const RULES: Record<string, number> = { "━": 4, "─": 1 };

interface Run {
  column: number;
  text: string;
  style: string;
}

function styleOf(cell: IBufferCell): string {
  const fill = cell.isFgDefault() ? INK : PALETTE[cell.getFgColor()];
  return `fill="${fill}"${cell.isBold() ? ' font-weight="bold"' : ""}${cell.isDim() ? ' opacity=".6"' : ""}`;
}

/** Neighbouring cells that look alike. Each is placed by its column, so the reader's font cannot shift it. */
function runsOf(line: IBufferLine): Run[] {
  const runs: Run[] = [];
  for (let column = 0; column < line.length; column++) {
    const cell = line.getCell(column)!;
    const [text, style, last] = [cell.getChars().trim(), styleOf(cell), runs.at(-1)];
    if (text === "") continue;
    const joins = last?.style === style && last.column + last.text.length === column;
    if (joins && (text in RULES || last.text[0] in RULES ? last.text[0] === text : true)) last.text += text;
    else runs.push({ column, text, style });
  }
  return runs;
}

function draw({ column, text, style }: Run, row: number): string {
  const x = (offset: number): string => (MARGIN + (column + offset) * CELL).toFixed(1);
  const y = MARGIN + row * LINE + 14;
  const rule = RULES[text[0]];
  const width = (text.length * CELL).toFixed(1);
  if (rule) return `<rect x="${x(0)}" y="${y - 5 - rule / 2}" width="${width}" height="${rule}" ${style}/>`;
  const escaped = text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
  return `<text x="${Array.from(text, (_, at) => x(at)).join(" ")}" y="${y}" ${style}>${escaped}</text>`;
}

/** A terminal's text as an SVG image. */
export function screenToSvg({ buffer: { active }, cols }: Terminal, title: string): string {
  const all = Array.from({ length: active.length }, (_, row) => runsOf(active.getLine(row)!));
  const rows = all.slice(0, all.findLastIndex((runs) => runs.length > 0) + 1);
  const size = `width="${Math.ceil(cols * CELL + 2 * MARGIN)}" height="${rows.length * LINE + 2 * MARGIN}"`;
  const font = 'font-family="Menlo, Consolas, DejaVu Sans Mono, monospace" font-size="14"';
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" ${size} ${font} role="img">`,
    `<title>${title}</title>`,
    `<rect ${size} rx="8" fill="#1e2127"/>`,
    ...rows.flatMap((runs, row) => runs.map((run) => draw(run, row))),
    "</svg>\n",
  ].join("\n");
}
