import { lazy } from "../../native/dist.ts";

type Tables = typeof import("./index.ts");

let loaded: Tables | undefined;

/** The code that converts and cuts tables. It is a bundle of its own, loaded when the first table is met. */
export function tables(): Tables {
  return (loaded ??= lazy<Tables>("tables"));
}

/** Whether frames that are no longer in use may hold much memory. */
export function tablesLeftGarbage(): boolean {
  return loaded?.leftMuchGarbage() ?? false;
}
