// Reads the declarations that ship in `dist/types/`.
import { join, resolve } from "node:path";
import ts from "typescript";
import { CHECKOUT } from "../rig.ts";

const TYPES = join(CHECKOUT, "dist", "types");
const ENTRIES = { rmake: "index", "rmake/digest": "digest" };
const entryFile = (name: string): string => join(TYPES, "entries", `${name}.d.ts`);

const program = ts.createProgram(Object.values(ENTRIES).map(entryFile), {
  module: ts.ModuleKind.NodeNext,
  noLib: true,
  types: [],
});
const checker = program.getTypeChecker();
const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });

/** A name that users can import. */
export interface Export {
  module: string;
  name: string;
  isValue: boolean;
  isDocumented: boolean;
  symbol: ts.Symbol;
}

const original = (symbol: ts.Symbol): ts.Symbol =>
  symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;

const byName = (a: { name: string }, b: { name: string }): number => a.name.localeCompare(b.name, "en");

/** The statements that declare a symbol, if it is one of rmake's top-level names. */
function statementsOf(symbol: ts.Symbol): ts.Node[] {
  return (symbol.declarations ?? [])
    .map((node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node))
    .filter((node) => node.parent && ts.isSourceFile(node.parent) && resolve(node.parent.fileName).startsWith(TYPES));
}

/** Every export of the package, by module and name. */
export const EXPORTS: Export[] = Object.entries(ENTRIES).flatMap(([module, entry]) =>
  checker
    .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entryFile(entry))!)!)
    .toSorted(byName)
    .map((exported) => {
      const symbol = original(exported);
      const isValue = (symbol.flags & ts.SymbolFlags.Value) !== 0;
      const isDocumented = symbol.getDocumentationComment(checker).length > 0;
      return { module, name: exported.name, isValue, isDocumented, symbol };
    }),
);

/** The types that exports refer to and that are not exported themselves. */
function referredTo(): ts.Symbol[] {
  const exported = new Set(EXPORTS.map(({ symbol }) => symbol));
  const reached = new Set(exported);
  const visit = (node: ts.Node): void => {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    if (symbol && statementsOf(original(symbol)).length > 0) reached.add(original(symbol));
    node.forEachChild(visit);
  };
  for (const symbol of reached) statementsOf(symbol).forEach(visit);
  return [...reached].filter((symbol) => !exported.has(symbol)).toSorted(byName);
}

function print(symbol: ts.Symbol): string {
  return statementsOf(symbol)
    .map((node) => printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()))
    .map((text) => text.replace(/^(export )?(declare )?/, ""))
    .join("\n");
}

/** The public types without comments or file names, so that only a change that users can see shows. */
export function describeTypes(): string {
  const modules = Object.keys(ENTRIES).flatMap((module) => [
    `# ${module}`,
    ...EXPORTS.filter((each) => each.module === module).map(
      ({ name, symbol }) => (name === symbol.name ? "" : `as ${name}: `) + print(symbol),
    ),
  ]);
  return `${[...modules, "# Referred to, but not exported", ...referredTo().map(print)].join("\n\n")}\n`;
}
