export { glob } from "./glob.ts";
export { fileIn, fileOut, ignore, noDeps } from "./markers.ts";
export { param } from "./param.ts";
export { combine, cross, defineConfig, group, map, reduce, report, split, target } from "./verbs.ts";
export { python, svg } from "./tools.ts";
export { pool } from "./pool.ts";
export { secret } from "./secret.ts";
