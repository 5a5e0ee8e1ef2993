import { type Place, RmakeError } from "../protocol/errors.ts";

/** A fault in a report's source. */
export function reportError(message: string, place: Place | undefined, hint?: string): RmakeError {
  return new RmakeError({ code: "BROKEN_PLAN", message, hint, places: place && [place] });
}

/** Tells of something in a report that the page does not show as its author meant. */
export type Warn = (message: string, place: Place, hint?: string) => void;
