export { loadPlanHere } from "../worker/here.ts";
export { importModule } from "../worker/import-module.ts";
export { createRunner } from "../worker/runner.ts";
