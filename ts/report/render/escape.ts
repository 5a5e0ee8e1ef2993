const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };

/** Text for an HTML element or a quoted attribute. */
export function escapeHtml(text: string): string {
  return text.replace(/[&<>"]/g, (character) => ENTITIES[character]);
}

/** Text for one line of Markdown. What could open a block is escaped too, in case the line starts with it. */
export function escapeMarkdown(text: string): string {
  return text
    .replace(/\s*[\r\n]\s*/g, " ")
    .replace(/[\\`*[\]<>&|~#$]|(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])/gu, "\\$&")
    .replace(/^\s+/, " ")
    .replace(/^( ?)([-+=])(?![\d.])/, "$1\\$2")
    .replace(/^( ?\d+)([.)])(?=\s|$)/, "$1\\$2");
}

/** Keeps a line of a paragraph from opening a list, a heading or a quotation. */
export function escapeBlockStart(line: string): string {
  return line.replace(/^(\s*\d+(?=[.)](?:\s|$))|\s*(?=(?:[-+*]|#{1,6})(?:\s|$)|>|:::))/, "$1\\");
}
