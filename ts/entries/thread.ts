import { parentPort } from "node:worker_threads";
import { cached } from "../native/cached.ts";

const { exports: worker, save } = cached<typeof import("./worker.ts")>("worker");
worker.serve(parentPort!, save);
