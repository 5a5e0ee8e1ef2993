export * from "../plan/index.ts";
export type {
  Args,
  Axis,
  Codec,
  Config,
  Context,
  Family,
  FamilyOptions,
  Format,
  Options,
  Pool,
  PoolLimits,
  Target,
  Trigger,
} from "../plan/types.ts";

export { make, open } from "../project/open.ts";
export { RmakeError, type ErrorCode, type Place, type Problem } from "../protocol/errors.ts";
export type { ParamOptions } from "../plan/params.ts";
export type * from "../protocol/events.ts";
export type * from "../protocol/experiments.ts";
export type * from "../protocol/results.ts";
export type {
  GcOptions,
  GraphOptions,
  MakeOptions,
  OpenOptions,
  PredictOptions,
  Project,
  ReadOptions,
  SurveyOptions,
  TransferOptions,
} from "../project/types.ts";

export type * from "../protocol/backend-config.ts";
export type * from "../protocol/backend.ts";
export { createRunner } from "../backends/lazy-runner.ts";
