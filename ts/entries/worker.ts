import { parentPort } from "node:worker_threads";
import { obey } from "../runner/worker.ts";

obey(parentPort!);
