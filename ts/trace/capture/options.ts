/** What the tracer must know about the plan. */
export interface TracerOptions {
  root: string;
  /** Whether the project's source assigns this text, written out, to the name with which `label` ends. */
  isWritten(label: string, text: string): boolean;
  /** The index of a target or family among the plan's declarations. */
  declarationOf(value: object): number | undefined;
  /** The paths that were passed to `fileIn` and `fileOut` while the plan loaded. */
  files: ReadonlyMap<string, "input" | "output">;
}
