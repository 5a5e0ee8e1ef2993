// What an exported script has in place of rmake. The declarations that it needs are copied to its foot, so each must be
// hoisted (a function, a `var` or a type), and none may import anything but its neighbours.
export { group, split } from "./axes.ts";
export { own } from "./copy.ts";
export { combine, cross, map, nameMembers, reduce } from "./families.ts";
export { configure, defineConfig, fileIn, fileOut, ignore, noDeps, report, startIn } from "./marks.ts";
export { param } from "./params.ts";
export { named, step, target } from "./steps.ts";
export { glob, pool, python, secret, svg } from "./tools.ts";
