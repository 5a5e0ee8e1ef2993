export type { Counts, Failure, Progress, RunEvent, Running, Summary } from "./generated.ts";
