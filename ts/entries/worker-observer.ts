import { observeWorker } from "../observe/index.ts";

observeWorker();
