import type { Timing } from "../../protocol/results.ts";

/** The latest run among `timings` in the Trace Event format, which Perfetto opens: one track for each worker. */
export function traceOf(timings: readonly Timing[]): { displayTimeUnit: string; traceEvents: object[] } {
  const last = timings.reduce((latest, { run }) => Math.max(latest, run), 0);
  const ran = timings.filter(({ run }) => run === last).toSorted((a, b) => a.startedAt - b.startedAt);
  const micros = (timing: Timing): number => Math.round((timing.startedAt - ran[0].startedAt) * 1000);
  const free = new Map<number, number>();
  const slices = ran.map((timing) => {
    const { name, family, worker, seconds, cpuSeconds } = timing;
    // Start times are rounded, and Perfetto drops slices that overlap on one track.
    const ts = Math.max(micros(timing), free.get(worker) ?? 0);
    const dur = Math.max(1, Math.round(seconds * 1e6));
    free.set(worker, ts + dur);
    return { name, cat: family ?? "target", ph: "X", pid: 1, tid: worker + 1, ts, dur, args: { cpuSeconds } };
  });
  const tracks = [...free.keys()].map((worker) => ({
    name: "thread_name",
    ph: "M",
    pid: 1,
    tid: worker + 1,
    args: { name: `worker ${worker + 1}` },
  }));
  const title = { name: "process_name", ph: "M", pid: 1, args: { name: `rmake run ${last}` } };
  return { displayTimeUnit: "ms", traceEvents: [title, ...tracks, ...slices] };
}
