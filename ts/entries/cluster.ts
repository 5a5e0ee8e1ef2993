import { batch } from "../backends/batch/backend.ts";
import type { SchedulerName } from "../backends/names.ts";
import { processes } from "../backends/processes/backend.ts";
import { redis } from "../backends/redis/backend.ts";
import type { BackendFactory } from "../protocol/backend.ts";

export { discardLeftovers } from "../backends/batch/backend.ts";
export { type TemplateOptions, writeTemplate } from "../backends/batch/template.ts";
export { type ServeOptions, serveQueue } from "../backends/redis/serve.ts";

/** The built-in back ends that run commands outside the coordinator's process. */
export const backends: Record<"processes" | SchedulerName | "redis", BackendFactory> = {
  processes,
  slurm: (context) => batch("slurm", context),
  sge: (context) => batch("sge", context),
  torque: (context) => batch("torque", context),
  redis,
};
