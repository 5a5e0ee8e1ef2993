import { join } from "node:path";
import ts from "typescript";
import { expect, test } from "vitest";
import { CHECKOUT } from "../rig.ts";

test.for(["families", "tables"])("the types of %s, their items and their values are inferred", (folder) => {
  const file = join(import.meta.dirname, "..", folder, "inference.ts");
  const { config } = ts.readConfigFile(join(CHECKOUT, "tsconfig.json"), ts.sys.readFile);
  const program = ts.createProgram([file], ts.parseJsonConfigFileContent(config, ts.sys, CHECKOUT).options);
  const diagnostics = ts.getPreEmitDiagnostics(program, program.getSourceFile(file));
  expect(ts.formatDiagnostics(diagnostics, ts.createCompilerHost({}))).toBe("");
});
