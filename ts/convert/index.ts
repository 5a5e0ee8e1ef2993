// `init`, `import` and `export`. They are loaded only when needed, as the bundle `scripts`.
export { exportPlan } from "./export/export.ts";
export { importScript } from "./import/import.ts";
export { examples, init } from "./init.ts";
