/** Waits `ms`, or less if the signal aborts. Never rejects. */
export function pause(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", end);
      resolve();
    };
    const timer = setTimeout(end, ms);
    onAbort(signal, end);
  });
}

/** Polls until `test` holds, for at most `ms`. Tells whether it did. */
export async function until(
  test: () => boolean | Promise<boolean>,
  ms: number,
  signal?: AbortSignal,
): Promise<boolean> {
  const end = performance.now() + ms;
  for (let step = 50; !(await test()); step = Math.min(step * 2, 1000)) {
    const left = end - performance.now();
    if (left <= 0 || signal?.aborted) return false;
    await pause(Math.min(step, left), signal);
  }
  return true;
}

/** Waits for `work` to settle, for at most `ms`. For clean-up that must neither hang nor throw. */
export async function atMost(ms: number, work: Promise<unknown>): Promise<void> {
  const done = new AbortController();
  await Promise.race([work.catch(() => {}), pause(ms, done.signal)]);
  done.abort();
}

/** Calls `listener` when the signal aborts, or now if it has. Returns a function that stops listening. */
export function onAbort(signal: AbortSignal | undefined, listener: () => void): () => void {
  if (signal?.aborted) listener();
  else signal?.addEventListener("abort", listener, { once: true });
  return () => signal?.removeEventListener("abort", listener);
}
