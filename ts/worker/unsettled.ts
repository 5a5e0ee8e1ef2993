// Finds a promise that can never settle, in a worker whose event loop something else keeps alive.
// Whatever could settle a promise refers to it, so a pending one that is collected as garbage never will.

const TICK_MS = 1000;
/** The wait before a look doubles, up to this many ticks, since each look is a full collection. */
const LONGEST_WAIT = 512;

interface Watched {
  promise: WeakRef<object>;
  ticks: number;
  nextLook: number;
}

async function collectGarbage(): Promise<void> {
  const session = new (process.getBuiltinModule("node:inspector/promises").Session)();
  session.connect();
  await session.post("HeapProfiler.collectGarbage");
  // The session cannot be closed from inside its own answer.
  setImmediate(() => session.disconnect());
}

export class UnsettledWatch {
  readonly #onUnsettled: () => void;
  #isTicking: boolean = false;
  #watched?: Watched;

  constructor(onUnsettled: () => void) {
    this.#onUnsettled = onUnsettled;
  }

  watch(promise: object): void {
    if (!process.features.inspector) return;
    this.#watched = { promise: new WeakRef(promise), ticks: 0, nextLook: 2 };
    if (!this.#isTicking) setInterval(() => void this.#tick(), TICK_MS).unref();
    this.#isTicking = true;
  }

  forget(): void {
    this.#watched = undefined;
  }

  async #tick(): Promise<void> {
    const watched = this.#watched;
    if (!watched || ++watched.ticks < watched.nextLook) return;
    watched.nextLook += Math.min(watched.nextLook, LONGEST_WAIT);
    await collectGarbage();
    if (watched === this.#watched && !watched.promise.deref()) this.#onUnsettled();
  }
}
