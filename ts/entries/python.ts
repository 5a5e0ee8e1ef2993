export { callPython } from "../worker/python/call.ts";
