export { readHere } from "../project/read-here.ts";
