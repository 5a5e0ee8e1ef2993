export { loadPlanHere } from "../runner/here.ts";
export { importModule } from "../runner/import-module.ts";
export { createRunner } from "../runner/runner.ts";
