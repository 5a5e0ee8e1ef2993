// The values that a call gives to parameters.
import { paramJson } from "../plan/param-values.ts";
import type { Param, ParamValues } from "../protocol/experiments.ts";

/** A parameter as the log of runs has it. */
export interface LoggedParam {
  name: string;
  json: string;
  isSet: boolean;
}

/** Each source over those before it, as JSON can carry them to any worker. Nothing, if no source is there. */
export function mergeParams(...sources: (ParamValues | undefined)[]): ParamValues | undefined {
  if (sources.every((source) => source === undefined)) return undefined;
  const entries = sources.flatMap((source) => Object.entries(source ?? {})).filter(([, value]) => value !== undefined);
  return JSON.parse(paramJson(Object.fromEntries(entries))) as ParamValues;
}

export function loggedParams(params: readonly Param[]): LoggedParam[] {
  return params.map(({ name, value, fallback }) => {
    const json = JSON.stringify(value);
    return { name, json, isSet: json !== JSON.stringify(fallback) };
  });
}
