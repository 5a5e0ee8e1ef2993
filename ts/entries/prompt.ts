export { prompt } from "../project/prompt/index.ts";
