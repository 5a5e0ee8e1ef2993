import type { Pool, PoolLimits } from "./types.ts";

/** A pool as the engine's `PoolSpec` reads it. */
export interface PoolSpec extends PoolLimits {
  id: string;
  name: string;
}

const LIMITS = ["concurrency", "perSecond", "perMinute"] as const;

/**
 * The pools of one load of a plan. A pool itself holds only its name, so that code which can reach one does not depend
 * on its limits.
 */
export class PoolTable {
  readonly #limits: WeakMap<object, PoolLimits & { id: string }> = new WeakMap();
  readonly #named: Map<string, Pool> = new Map();
  #count: number = 0;
  #scope: string = "";

  declare(limits: PoolLimits): Pool {
    const { name } = limits;
    const known = name === undefined ? undefined : this.#named.get(name);
    if (known) {
      if (LIMITS.every((key) => this.#limits.get(known)![key] === limits[key])) return known;
      throw new TypeError(`The pool "${name}" was declared before with other limits. Declare it once, or rename one.`);
    }
    const pool = { name: name ?? "" };
    this.#limits.set(pool, { ...limits, id: name === undefined ? `${this.#scope}#${this.#count++}` : `=${name}` });
    if (name !== undefined) this.#named.set(name, pool);
    return pool;
  }

  /** From now on workers no longer count alike, so the pools that each makes get ids that no other has. */
  seal(): void {
    this.#scope = `${process.pid} ${process.hrtime.bigint()}`;
  }

  /** Names a pool after the first constant that it is assigned to. */
  nameIfNew(value: object, name: string): void {
    if (this.#limits.has(value)) (value as { name: string }).name ||= name;
  }

  /** `undefined` unless `given` is a pool or an array of pools. One with no name is shown under its user's. */
  specs(given: unknown, user: string): PoolSpec[] | undefined {
    const pools = (Array.isArray(given) ? given : [given]) as Pool[];
    if (!pools.every((pool) => this.#limits.has(pool))) return undefined;
    return pools.map((pool) => ({ ...this.#limits.get(pool)!, name: pool.name || user }));
  }
}
