export { obey } from "../worker/worker.ts";
