/** The id of the job that carries an attempt. `run` tells runs apart, and has no hyphen. */
export function jobId(run: string, attempt: number): string {
  return `${run}-${attempt}`;
}

export function runOf(id: string): string {
  return id.split("-")[0];
}

/** The engine's id of the attempt that a job carries. */
export function attemptOf(id: string): number {
  return Number(id.split("-")[1]);
}
