export { exportPlan } from "../script/export/export.ts";
export { importScript } from "../script/import/import.ts";
export { examples, init } from "../script/init.ts";
