/** A worker's slots. Runs do not see each other's jobs at once, so the worker itself keeps the limit. */
export class Slots {
  readonly #waiting: { count: number; start(): void }[] = [];
  #free: number;

  constructor(count: number) {
    this.#free = count;
  }

  /** Does `work` once `count` slots are free, in the order of asking. */
  async use<T>(count: number, work: () => Promise<T>): Promise<T> {
    await new Promise<void>((start) => {
      this.#waiting.push({ count, start });
      this.#admit();
    });
    try {
      return await work();
    } finally {
      this.#free += count;
      this.#admit();
    }
  }

  #admit(): void {
    while (this.#waiting.length > 0 && this.#waiting[0].count <= this.#free) {
      const { count, start } = this.#waiting.shift()!;
      this.#free -= count;
      start();
    }
  }
}
