export { exportPlan } from "../convert/export/export.ts";
export { importScript } from "../convert/import/import.ts";
export { examples, init } from "../convert/init.ts";
