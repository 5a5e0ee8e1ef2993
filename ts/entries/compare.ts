export { compareValues } from "../project/compare/values.ts";
