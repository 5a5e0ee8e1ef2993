import { spawnSync } from "node:child_process";

/** Whether a child can lead a process group. On Windows a child that is not detached ends with its parent. */
export const HAS_GROUPS: boolean = process.platform !== "win32";

/** Kills a process that leads a group, and all that it started. */
export function killGroup(pid: number): void {
  if (!HAS_GROUPS) {
    spawnSync("taskkill", ["/pid", String(pid), "/t", "/f"], { windowsHide: true });
    return;
  }
  try {
    process.kill(-pid, "SIGKILL");
  } catch {
    // The group is already empty.
  }
}
