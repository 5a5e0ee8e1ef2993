export { loadPlanInCaller } from "../project/load-in-caller.ts";
export { importModule } from "../trace/import-module.ts";
export { createRunner } from "../worker/runner.ts";
