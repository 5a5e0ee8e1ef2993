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

/** Watches one promise for each of its owners. */
export class UnsettledWatch<Owner> {
  readonly #onUnsettled: (owner: Owner) => void;
  /** Oldest first. */
  readonly #watched: Map<Owner, Watched> = new Map();
  #isTicking: boolean = false;

  constructor(onUnsettled: (owner: Owner) => void) {
    this.#onUnsettled = onUnsettled;
  }

  watch(owner: Owner, promise: object): void {
    if (!process.features.inspector) return;
    this.#watched.set(owner, { promise: new WeakRef(promise), ticks: 0, nextLook: 2 });
    if (!this.#isTicking) setInterval(() => void this.#tick(), TICK_MS).unref();
    this.#isTicking = true;
  }

  forget(owner: Owner): void {
    this.#watched.delete(owner);
  }

  /** Only the oldest promise ages, so a stream of slow calls costs no more collections than one at a time would. */
  async #tick(): Promise<void> {
    const oldest = this.#watched.values().next().value;
    if (!oldest || ++oldest.ticks < oldest.nextLook) return;
    oldest.nextLook += Math.min(oldest.nextLook, LONGEST_WAIT);
    await collectGarbage();
    for (const [owner, { promise }] of this.#watched) if (!promise.deref()) this.#onUnsettled(owner);
  }
}
