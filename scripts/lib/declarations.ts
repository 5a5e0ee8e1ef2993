import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { filesIn, keyOfFiles } from "./cache.ts";
import { ScriptError } from "./shell.ts";

const ENTRIES = ["ts/entries/index.ts", "ts/entries/digest.ts"];
const OUT = "dist/types";
const STAMP = "dist/.types";

/** Writes into `dist/types/` the declarations that the package's entries reach, unless the source is unchanged. */
export async function writeDeclarations(): Promise<void> {
  const key = keyOfFiles([...filesIn("ts"), "scripts/lib/declarations.ts"]);
  if (existsSync(OUT) && existsSync(STAMP) && readFileSync(STAMP, "utf8") === key) return;
  const { default: ts } = await import("typescript");
  const { options } = ts.parseJsonConfigFileContent(
    ts.readConfigFile("tsconfig.json", ts.sys.readFile).config,
    ts.sys,
    ".",
  );
  const program = ts.createProgram(ENTRIES, {
    ...options,
    noEmit: false,
    declaration: true,
    emitDeclarationOnly: true,
    noCheck: true,
    stripInternal: true,
  });

  rmSync(OUT, { recursive: true, force: true });
  const reached = new Set(ENTRIES.map((entry) => resolve(entry)));
  for (const file of reached) {
    const source = program.getSourceFile(file);
    if (!source) throw new ScriptError(`the public types need ${file}, which is missing`);
    let text = source.text;
    if (!source.isDeclarationFile) program.emit(source, (_, emitted) => (text = emitted));
    const path = join(OUT, relative("ts", file)).replace(/(\.d)?\.tsx?$/, ".d.ts");
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
    for (const { fileName } of ts.preProcessFile(text).importedFiles) {
      if (fileName.startsWith(".")) reached.add(resolve(dirname(file), fileName));
    }
  }
  // The bundles are CommonJS, which both module systems can import, and their types have to say so.
  writeFileSync(join(OUT, "package.json"), '{ "type": "commonjs" }\n');
  writeFileSync(STAMP, key);
}
