import type { Progress } from "../../protocol/events.ts";
import type { Theme } from "../theme.ts";

/** All that one frame shows. */
export interface Scene {
  progress: Progress;
  theme: Theme;
  columns: number;
  rows: number;
  /** Counts frames; it turns the spinner. */
  tick: number;
  stopping: boolean;
}
