export { main } from "../cli/main.ts";
export { prewarm } from "../project/prewarm.ts";
