export { glob } from "../observe/glob.ts";
