export { serve } from "../worker/worker.ts";
