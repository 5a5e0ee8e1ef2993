import { dirname } from "node:path";
import { type Statement, importStatement, specifier, within } from "../../outline/outline.ts";
import { pathFrom } from "../../outline/text.ts";
import type { Binding } from "./bindings.ts";
import { type Block, blockText, blocksOf } from "../blocks.ts";
import { type Destination, Linker } from "./linker.ts";
import type { Module, Modules } from "./modules.ts";
import type { Plain } from "./plain.ts";

/** A target or a family to build. `members` are given where the script could not work their names out. */
export interface Wanted {
  name: string;
  members?: string[];
}

/** The code that builds one target, and the variable that then holds its value. */
export interface Step {
  variable: string;
  code: string;
}

/** The pieces of a script. */
export interface Draft {
  imports: string;
  /** All of the plan's modules but their steps. */
  definitions: string;
  steps: Step[];
  standIns: string;
}

/** Writes a plan's code for one file. A `program` is run by Node; anything else is a notebook's chunks. */
export function draft(modules: Modules, wanted: Wanted[], destination: Destination, program: boolean): Draft {
  const linker = new Linker(modules, new Set(wanted.map(({ name }) => name)), destination);
  const own = modules.all.filter(({ standIn }) => !standIn);
  const root = JSON.stringify(pathFrom(dirname(destination.file), dirname(modules.plan.path)) || ".");
  const config = linker.scope.exported(modules.plan, "default");
  const moved = new Set(linker.plain.map(({ statement }) => statement));
  const definitions = [
    program ? `${linker.standIn("startIn")}(${root});` : "",
    ...[...linker.namespaces].map(([binding, members]) => namespaceObject(linker, binding, members)),
    ...own.map((module) => definitionsOf(linker, module, moved, own.length > 1)),
    config ? `${linker.standIn("configure")}(${linker.refer(config)});` : "",
  ];
  const blocks = new Map(own.flatMap(({ script }) => blocksOf(script).map((block) => [block.statement, block])));
  const plain = new Map(linker.plain.map((it) => [it.name, it]));
  const steps = wanted.map(({ name, members }): Step => {
    const found = plain.get(name);
    const step = found
      ? plainStep(linker, found, blocks.get(found.statement)!, program)
      : objectStep(linker, name, program);
    const names = members && `${linker.standIn("nameMembers")}(${JSON.stringify(name)}, ${JSON.stringify(members)});\n`;
    return { ...step, code: (names ?? "") + step.code.trim() };
  });
  const standIns = standInsOf(linker, modules.all);
  return { definitions: paragraphs(definitions), steps, standIns, imports: importsOf(linker, own) };
}

/** Texts with a blank line between them. */
export function paragraphs(texts: string[]): string {
  return texts
    .map((text) => text.trim())
    .filter(Boolean)
    .join("\n\n");
}

function definitionsOf(linker: Linker, module: Module, moved: Set<Statement>, titled: boolean): string {
  const text = blocksOf(module.script)
    .filter(({ statement }) => !statement || !moved.has(statement))
    .map((block) => blockText(block, block.statement ? linker.statement(module, block.statement) : ""))
    .join("")
    .trim();
  return text && titled ? `// From ${module.script.name}\n\n${text}` : text;
}

// Getters, since the object is made before what it holds.
function namespaceObject(linker: Linker, binding: Binding, members: Map<string, Binding>): string {
  const getters = [...members].map(
    ([name, it]) => `  get ${specifier(name, name)}() { return ${linker.refer(it)}; },\n`,
  );
  return `const ${binding.name} = {\n${getters.join("")}};`;
}

function plainStep(linker: Linker, { name, binding, module, call, verb }: Plain, block: Block, program: boolean): Step {
  const what = linker.text(
    module,
    verb === "target" ? { start: call.args[0].start, end: call.args.at(-1)!.end } : call,
  );
  const code = linker.print(
    `const ${binding.name} = await ${linker.standIn("step")}(${JSON.stringify(name)}, ${what});`,
  );
  return { variable: binding.name, code: blockText(block, program ? exported(code, binding.name, name) : code) };
}

function objectStep(linker: Linker, name: string, program: boolean): Step {
  const variable = linker.names.forValue(name);
  const code = `const ${variable} = await ${linker.standIn("step")}(${JSON.stringify(name)});`;
  return { variable, code: program ? exported(code, variable, name) : code };
}

function exported(declaration: string, variable: string, name: string): string {
  return variable === name ? `export ${declaration}` : `${declaration}\nexport { ${specifier(variable, name)} };`;
}

/** The stand-ins that the script needs, and those that they need. All are hoisted, so they can stand last. */
function standInsOf(linker: Linker, modules: Module[]): string {
  const pieces = modules
    .filter(({ standIn }) => standIn)
    .flatMap((module) => blocksOf(module.script).map((block) => ({ module, block, text: "" })));
  const isDue = ({ module, block: { statement }, text }: (typeof pieces)[number]): boolean =>
    !text &&
    statement !== undefined &&
    within(statement, linker.scope.usesIn(module)).some(
      (use) => use.role === "declare" && linker.needed.has(use.binding),
    );
  for (let piece = pieces.find(isDue); piece; piece = pieces.find(isDue)) {
    piece.text = blockText(piece.block, linker.statement(piece.module, piece.block.statement!)) || "\n";
  }
  return paragraphs(pieces.map(({ text }) => text));
}

function importsOf(linker: Linker, modules: Module[]): string {
  const lists = new Map<string, string[]>();
  const lines = new Set<string>();
  const required: string[] = [];
  for (const { script, sources } of modules) {
    for (const { kind, source, imports } of script.statements) {
      const from = kind === "import" && imports.length === 0 ? sources.get(source!)! : undefined;
      if (from && !("script" in from)) lines.add(`import ${JSON.stringify(from.specifier)};`);
    }
  }
  for (const [binding, asValue] of linker.needed) {
    if (binding.kind !== "outside") continue;
    const { source, imported, name } = binding;
    const whole = imported === "default" || imported === "*";
    if (source.required) {
      const part = whole ? "" : `[${JSON.stringify(imported)}]`;
      required.push(`const ${name} = ${linker.requireFrom()}(${JSON.stringify(source.specifier)})${part};`);
    } else if (whole || !asValue) {
      lines.add(importStatement({ name: imported, local: name, typeOnly: !asValue }, source.specifier));
    } else {
      if (!lists.has(source.specifier)) lists.set(source.specifier, []);
      lists.get(source.specifier)!.push(specifier(imported, name));
    }
  }
  const listed = [...lists].map(
    ([from, names]) => `import { ${names.sort().join(", ")} } from ${JSON.stringify(from)};`,
  );
  return [...lines, ...listed, ...required].join("\n");
}
