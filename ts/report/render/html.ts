// Values as HTML.
import type { Display } from "./display.ts";
import { escapeHtml } from "./escape.ts";
import type { Table } from "./table.ts";

const LONG_TABLE = 30;
/** About how many characters of a table fit across a sheet of paper. */
const PRINTED_COLUMNS = 74;
/** A text cell of more characters than this can wrap. */
const LONGEST_UNWRAPPED = 24;
/** On paper, so can a heading of more than this. */
const LONGEST_HEADING = 7;

/** A value as HTML, with no frame around it. */
export function displayHtml(display: Display, alt: string): string {
  switch (display.kind) {
    case "text":
    case "error":
    case "markdown":
      return escapeHtml(display.text);
    case "image":
      return `<img src="${display.url}" alt="${escapeHtml(alt)}">`;
    case "drawing":
      return display.markup;
    case "table":
      return tableHtml(display);
  }
}

/** A chunk's value as a block. */
export function blockHtml(display: Display, alt: string = ""): string {
  const html = displayHtml(display, alt);
  if (display.kind === "table") return html + tableNote(display);
  if (display.kind === "image") return pictureOpen(display.svg) + html + "</div>";
  if (display.kind === "drawing") return pictureOpen(display.markup, alt) + html + "</div>";
  return `<pre class="output${display.kind === "error" ? " error" : ""}"><samp>${html}</samp></pre>`;
}

/**
 * Opens the box of a picture. One that has text may shrink only while that stays legible, and then scrolls: the style
 * sheet gets its width, in pixels and in multiples of its text's size.
 */
export function pictureOpen(svg: string, alt: string = ""): string {
  const label = alt && ` role="img" aria-label="${escapeHtml(alt)}"`;
  const sizes = [...svg.matchAll(/<svg\b[^>]*>/g)].map(([tag]) => ({
    width: Number(
      /\swidth=["']([\d.]+)(?:px)?["']/.exec(tag)?.[1] ?? /viewBox=["'](?:\S+\s+){2}([\d.]+)/.exec(tag)?.[1] ?? 0,
    ),
    font: Number(/font-size:\s*([\d.]+)px/.exec(tag)?.[1] ?? /font-size=["']([\d.]+)/.exec(tag)?.[1] ?? 10),
  }));
  const [{ width, font } = { width: 0, font: 10 }] = sizes.sort((a, b) => b.width - a.width);
  if (width === 0 || !svg.includes("<text")) return `<div class="picture"${label}>`;
  return `<div class="picture" tabindex="0" style="--width:${width}px;--ems:${(width / font).toFixed(1)}"${label}>`;
}

/** Opens the box in which a table scrolls. On paper, a wide one is made smaller. */
export function tableOpen(rows: string[][]): string {
  const widthOf = (column: number): number =>
    rows.reduce(
      (most, row, at) =>
        Math.max(most, Math.min(row[column]?.length ?? 0, at === 0 ? LONGEST_HEADING : LONGEST_UNWRAPPED)),
      0,
    );
  const characters = rows[0].reduce((sum, _, column) => sum + widthOf(column) + 2, 0);
  const fit = characters > PRINTED_COLUMNS ? ` style="--fit:${(PRINTED_COLUMNS / characters).toFixed(2)}"` : "";
  return `<div class="rows${rows.length > LONG_TABLE + 1 ? " long" : ""}" tabindex="0"${fit}>`;
}

// A long table scrolls, and not every browser shows that it can.
function tableNote({ cells, note }: Table): string {
  const text = note ?? (cells.length > LONG_TABLE ? `${cells.length.toLocaleString("en-US")} rows.` : undefined);
  return text ? `<p class="note">${text}</p>` : "";
}

function tableHtml({ columns, cells }: Table): string {
  const decimals = (text: string): number => /\.(\d+)$/.exec(text)?.[1].length ?? 0;
  const most = columns.map((_, index) => cells.reduce((found, row) => Math.max(found, decimals(row[index])), 0));
  const cell = (text: string, index: number): string => {
    const { holds } = columns[index];
    if (holds === "drawing") return `<td>${text}</td>`;
    if (holds === "text")
      return `<td${text.length > LONGEST_UNWRAPPED ? ' class="prose"' : ""}>${escapeHtml(text)}</td>`;
    // Room for the decimals that it lacks keeps the points in line.
    const lacking = /^-?[\d.]+$/.test(text) ? most[index] - decimals(text) : 0;
    const pad = lacking > 0 ? ` style="--pad:${lacking + (text.includes(".") ? 0 : 0.5)}ch"` : "";
    return `<td class="number"${pad}>${escapeHtml(text)}</td>`;
  };
  const head = columns.map(
    ({ name, holds }) => `<th${holds === "number" ? ' class="number"' : ""}>${escapeHtml(name)}</th>`,
  );
  const body = cells.map((texts) => `<tr>${texts.map(cell).join("")}</tr>\n`).join("");
  const open = tableOpen([columns.map(({ name }) => name), ...cells]);
  return `${open}<table class="data"><thead><tr>${head.join("")}</tr>\n</thead><tbody>\n${body}</tbody></table></div>`;
}
