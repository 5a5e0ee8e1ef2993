// The one way in which rmake's TypeScript ends a process: with all that it started.

/** Whether a child can lead a process group. On Windows a child that is not detached ends with its parent. */
export const HAS_GROUPS: boolean = process.platform !== "win32";

/** Kills a process that leads a group, and all that it started. A child that never started has no `pid`. */
export function killGroup(pid: number | undefined): void {
  if (pid === undefined) return;
  if (!HAS_GROUPS) {
    const { spawnSync } = process.getBuiltinModule("node:child_process");
    return void spawnSync("taskkill", ["/pid", String(pid), "/t", "/f"], { windowsHide: true });
  }
  try {
    process.kill(-pid, "SIGKILL");
  } catch {
    // The group is already empty.
  }
}

/** Kills what a child that has exited left running. Windows may already have given its `pid` to another process. */
export function killLeftovers(pid: number | undefined): void {
  if (HAS_GROUPS) killGroup(pid);
}
