export { readInCaller } from "../project/read-in-caller.ts";
