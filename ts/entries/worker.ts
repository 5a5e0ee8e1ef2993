export { obey } from "../runner/worker.ts";
