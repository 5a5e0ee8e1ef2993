export { main } from "../cli/main.ts";
export { prewarm } from "../project/prewarm.ts";
export { exitNow } from "../project/local.ts";
