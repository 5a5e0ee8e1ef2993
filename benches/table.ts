import type { Cost } from "./measure.ts";

/** A bound on rmake's time as a multiple of the other's, or the least factor by which it is to be faster. */
export type Goal = { atMost: number } | { faster: number };

/** rmake's cost beside another, or a finding that is not a time. */
export type Row =
  | { label: string; ours: Cost; versus: string; theirs: Cost; goal?: Goal }
  | { label: string; finding: string; wanted: string; met: boolean };

const HEAD = ["Case", "rmake", "Peak memory", "Beside", "Its time", "Ratio", "Goal", "Met"];

function figure(value: number): string {
  return Math.abs(value) >= 100 ? value.toFixed(0) : value.toPrecision(3);
}

function judge(ratio: number, goal: Goal | undefined): string[] {
  const faster = `${figure(1 / ratio)}× faster`;
  if (!goal) return [ratio < 1 ? faster : `${figure(ratio)}×`, "", ""];
  if ("faster" in goal) return [faster, `${goal.faster}× faster`, 1 / ratio >= goal.faster ? "yes" : "no"];
  return [`${figure(ratio)}×`, `≤ ${goal.atMost}×`, ratio <= goal.atMost ? "yes" : "no"];
}

function cells(row: Row): string[] {
  if ("finding" in row) return [row.label, row.finding, "", "", "", "", row.wanted, row.met ? "yes" : "no"];
  const { label, ours, versus, theirs, goal } = row;
  const memory = ours.megabytes ? `${ours.megabytes.toFixed(0)} MiB` : "";
  // A difference of two times can come out negative when it is smaller than their noise.
  const verdict =
    ours.seconds > 0 && theirs.seconds > 0 ? judge(ours.seconds / theirs.seconds, goal) : ["in the noise", "", ""];
  return [label, `${figure(ours.seconds)} s`, memory, versus, `${figure(theirs.seconds)} s`, ...verdict];
}

/** The rows as a Markdown table. */
export function table(rows: Row[]): string {
  const lines = [HEAD, ...rows.map(cells)];
  const widths = HEAD.map((_, column) => Math.max(...lines.map((line) => line[column].length)));
  lines.splice(
    1,
    0,
    widths.map((width) => "-".repeat(width)),
  );
  return lines.map((line) => `| ${line.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`).join("\n");
}
