// What a Worker runs when a plan starts it on a TypeScript file.
import { runWorkerEntry } from "../loader/worker-entry.ts";

runWorkerEntry();
