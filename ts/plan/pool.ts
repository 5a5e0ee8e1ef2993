import { registry } from "./registry.ts";
import { faultIn, POOL } from "./rules.ts";
import type { Pool, PoolLimits } from "./types.ts";

/** A limit shared by all that name it, across the whole run. Its commands take no job, and share threads. */
export function pool(limits: PoolLimits): Pool {
  const found = faultIn(limits, POOL);
  if (found) throw new TypeError(`In the limits of a pool, ${found.fault}.${found.hint ? ` ${found.hint}` : ""}`);
  if ((limits.concurrency ?? limits.perSecond ?? limits.perMinute) === undefined) {
    throw new TypeError("A pool needs at least one limit: concurrency, perSecond or perMinute.");
  }
  return registry().pools.declare(limits);
}
