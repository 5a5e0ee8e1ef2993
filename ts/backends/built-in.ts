// The built-in back ends and their commands. They are loaded only when needed, as the bundle `cluster`.
import { batch } from "./batch/backend.ts";
import type { SchedulerName } from "../protocol/backend-names.ts";
import { processes } from "./processes/backend.ts";
import { redis } from "./redis/backend.ts";
import type { BackendFactory } from "../protocol/backend.ts";

export { discardLeftovers } from "./batch/leftovers.ts";
export { type TemplateOptions, writeTemplate } from "./batch/template.ts";
export { type ServeOptions, serveQueue } from "./redis/serve.ts";

/** The built-in back ends that run commands outside the coordinator's process. */
export const backends: Record<"processes" | SchedulerName | "redis", BackendFactory> = {
  processes,
  slurm: (context) => batch("slurm", context),
  sge: (context) => batch("sge", context),
  torque: (context) => batch("torque", context),
  redis,
};
