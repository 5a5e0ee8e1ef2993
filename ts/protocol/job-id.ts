/** The id of one attempt at a step. `run` tells runs apart, and has no hyphen. */
export function jobId(run: string, step: number, attempt: number): string {
  return `${run}-${step}-${attempt}`;
}

export function runOf(id: string): string {
  return id.split("-")[0];
}

export function stepOf(id: string): number {
  return Number(id.split("-")[1]);
}
