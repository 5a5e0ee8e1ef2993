// Checks that each folder of `ts/` imports only the folders before it, and that no files import each other in a circle.
import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import typescript from "typescript";

/** The folders of `ts/`, lowest first. Those that share a layer do not import each other. */
const LAYERS = [
  ["protocol"],
  ["native"],
  ["plan"],
  ["values"],
  ["observe"],
  ["loader"],
  ["outline"],
  ["report"],
  ["trace"],
  ["worker"],
  ["backends"],
  ["project"],
  ["convert", "graph", "ui"],
  ["cli"],
  ["entries"],
];

/** For each source file, the source files that it imports. Paths start at the folder that was read. */
export type Imports = Map<string, string[]>;

/** Reads the imports of every kind: of values and of types, re-exports, `import()` and `require()`. */
export function importsUnder(folder: string): Imports {
  const files = readdirSync(folder, { recursive: true, encoding: "utf8" })
    .map((file) => file.replaceAll("\\", "/"))
    .filter((file) => /\.[cm]?tsx?$/.test(file));
  const known = new Set(files);
  const resolve = (file: string, specifier: string): string[] => {
    const stem = posix.join(posix.dirname(file), specifier).replace(/\.[cm]?js$/, "");
    const found = ["", ".ts", ".tsx", ".mts", ".d.ts", "/index.ts"].find((ending) => known.has(stem + ending));
    return specifier.startsWith(".") && found !== undefined ? [stem + found] : [];
  };
  const importsOf = (file: string): string[] => {
    const { importedFiles } = typescript.preProcessFile(readFileSync(posix.join(folder, file), "utf8"), true, true);
    return [...new Set(importedFiles.flatMap(({ fileName }) => resolve(file, fileName)))];
  };
  return new Map(files.toSorted().map((file) => [file, importsOf(file)]));
}

const folderOf = (file: string): string => file.split("/")[0];
const layerOf = (file: string): number => LAYERS.findIndex((layer) => layer.includes(folderOf(file)));

function againstOrder(imports: Imports): string[] {
  return [...imports].flatMap(([file, imported]) => {
    if (layerOf(file) < 0) return [`${file} is in no layer; add its folder to scripts/lib/layers.ts`];
    return imported
      .filter((other) => folderOf(other) !== folderOf(file) && layerOf(other) >= layerOf(file))
      .map((other) => `${file} imports ${other}, but ${folderOf(other)} does not come before ${folderOf(file)}`);
  });
}

/** One circle for each import that leads back to a file on the path of a depth-first search. */
function circles(imports: Imports): string[] {
  const [found, path, done]: [string[], string[], Set<string>] = [[], [], new Set()];
  const visit = (file: string): void => {
    if (done.has(file)) return;
    if (path.includes(file))
      return void found.push(`a circle: ${[...path.slice(path.indexOf(file)), file].join(" → ")}`);
    path.push(file);
    imports.get(file)!.forEach(visit);
    done.add(path.pop()!);
  };
  for (const file of imports.keys()) visit(file);
  return found;
}

/** A line for each import that breaks the layering. */
export function layerFaults(imports: Imports): string[] {
  return [...againstOrder(imports), ...circles(imports)];
}
