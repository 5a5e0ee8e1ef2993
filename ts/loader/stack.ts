import { SourceMap, type SourceMapPayload, type SourceMapping } from "node:module";
import { isAbsolute, sep } from "node:path";
import { native } from "../native/addon.ts";
import type { Place } from "../protocol/errors.ts";
import type { ProjectModule } from "./module.ts";

const FRAME = /^\s+at (async )?(.*)$/;
const LOCATION = /^(.*):(\d+):(\d+)\)?$/;

const maps = new WeakMap<ProjectModule, SourceMap>();

const mapText = ({ file, analysis }: ProjectModule): string =>
  native.moduleSourceMap(file, analysis.source, analysis.dialect)!;

/** The comment that shows a debugger the module's source. */
export function sourceMapComment(module: ProjectModule): string {
  return `\n//# sourceMappingURL=data:application/json;base64,${Buffer.from(mapText(module)).toString("base64")}`;
}

function sourcePlace(module: ProjectModule, line: number, column: number): Place {
  let map = maps.get(module);
  if (!map) maps.set(module, (map = new SourceMap(JSON.parse(mapText(module)) as SourceMapPayload)));
  const { originalLine = 0, originalColumn = 0 } = map.findEntry(line - 1, column - 1) as Partial<SourceMapping>;
  return module.place([originalLine + 1, originalColumn + 1]);
}

/** Splits `name (file` or `file`. Both may hold brackets, so the file starts where a path first does. */
function split(text: string): [name: string, file: string] {
  const isFile = (file: string): boolean => isAbsolute(file) || /^(node|file):/.test(file);
  if (isFile(text)) return ["", text];
  const at = [...text.matchAll(/ \(/g)].find(({ index }) => isFile(text.slice(index + 2)))?.index;
  return at === undefined ? [text, ""] : [text.slice(0, at), text.slice(at + 2)];
}

/** Rewrites a V8 stack for the user, and finds its first place in the project. */
export function mapStack(stack: string, modules: ReadonlyMap<string, ProjectModule>): { stack: string; place?: Place } {
  let first: Place | undefined;
  const lines = stack.split("\n").flatMap((text) => {
    const [, waited = "", frame] = FRAME.exec(text) ?? [];
    if (frame === undefined) return [text];
    const [, head, line, column] = LOCATION.exec(frame) ?? [];
    if (head === undefined) return /\((<anonymous>|index \d+|native)\)$/.test(frame) ? [] : [text];
    const [name, file] = split(head);
    const module = modules.get(file);
    if (!module) return file.startsWith("node:") || file.startsWith(import.meta.dirname + sep) ? [] : [text];
    const place = sourcePlace(module, Number(line), Number(column));
    first ??= place;
    const shown = `${place.file}:${place.line}:${place.column}`;
    return [`    at ${waited}${name && !name.endsWith("<anonymous>") ? `${name} (${shown})` : shown}`];
  });
  return { stack: lines.join("\n"), place: first };
}

/** V8 quotes code in some of its messages. This takes the loader's wrappers out of such a one. */
export function withoutWrappers(message: string): string {
  if (!message.includes("$r_")) return message;
  return message
    .replace(/\$r_[\w.]+ is not a function or its return value is/g, "The value is")
    .replace(/\(\(\$r_\.on && \$r_items(?:\(\.\.\.\))?\) \|\| (.*?)\) is/g, "$1 is")
    .replace(/\$r_[\w.]+\(\.\.\.\)/g, "(...)");
}
