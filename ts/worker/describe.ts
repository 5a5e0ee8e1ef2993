// Calls the options that are functions of a member's items, `id`, `key` and `pool`, for all members of a family.
import { native } from "../native/addon.ts";
import { toCore } from "../native/json.ts";
import type { PoolSpec } from "../plan/pool-table.ts";
import { shown } from "../plan/rules.ts";
import { ownPool } from "../trace/settings.ts";
import { encode, ValueError } from "../values/index.ts";
import type { Attempt } from "./attempt.ts";
import { readLazyProperties } from "./lazy-property.ts";
import { header, Source } from "./scratch.ts";

const KEY_WORDING = { action: "use its key", remedy: "A key is plain data, such as an array of strings." };

/** A mistyped field or a missing `return` would hide every change, so `undefined` is no key. */
export function hashOfKey(key: unknown, attempt: Attempt): string {
  readLazyProperties(key);
  const parts = Array.isArray(key) ? key : [key];
  if (parts.every((part) => part === undefined)) {
    throw new ValueError("Its `key` option gave undefined. Return what its result depends on.");
  }
  return native.hashChunks(encode(key, attempt.inputs.valueContext(), KEY_WORDING));
}

function textOfId(id: unknown): string {
  if (typeof id === "number" || (typeof id === "string" && id !== "")) return String(id);
  throw new ValueError(`Its id option must give a string that is not empty, but gave ${shown(id)}.`);
}

export async function describeMembers(attempt: Attempt): Promise<void> {
  const { declaration, inputs, session } = attempt;
  const { id, key, pool } = declaration.options!;
  const { registry } = attempt.worker.plan;
  inputs.open(Source.Part, 0);
  const [family, length] = [header[1], header[2]];
  const names = session.memberAxes(attempt.id, family);
  const [ids, keys, pools]: [(string | null)[], (string | null)[], number[]] = [[], [], []];
  const [poolSets, indices]: [PoolSpec[][], Map<string, number>] = [[], new Map()];

  const indexOfPools = (given: unknown): number => {
    const specs = registry.pools.specs(given, declaration.name);
    if (!specs) throw new ValueError(`Its pool option must give a pool, but gave ${shown(given)}.`);
    const text = JSON.stringify(specs.map((spec) => spec.id));
    if (!indices.has(text)) indices.set(text, poolSets.push([...specs, ...ownPool(declaration)]) - 1);
    return indices.get(text)!;
  };

  for (let member = 0; member < length; member++) {
    const isMissing = session.memberIsMissing(attempt.id, family, member);
    const axes = (): object => inputs.axesOf(family, member, names);
    if (id) ids.push(isMissing ? null : textOfId(id(axes())));
    if (key) keys.push(isMissing ? null : hashOfKey(await key(axes()), attempt));
    if (typeof pool === "function") pools.push(indexOfPools(isMissing ? [] : pool(axes())));
  }
  attempt.reportFiles();
  session.described(attempt.id, toCore({ ids, keys, pools, poolSets }));
}
