export { parseParams } from "../cli/params-file.ts";
