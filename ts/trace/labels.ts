import { Declaration, registry } from "../plan/registry.ts";

/** What an item adds to its member's name. The core's `Label` has the same variants. */
export type Label = { literal: string } | { text: string } | { name: string } | "hash";

const LONGEST = 40;

function isShort(text: string): boolean {
  return text.length > 0 && text.length <= LONGEST && !/[\p{Cc}\p{Cs}]/u.test(text);
}

export function labelOf(item: unknown): Label {
  if (typeof item === "string") return isShort(item) && !registry().secrets.isIn(item) ? { text: item } : "hash";
  if (Object.is(item, -0)) return { name: "-0" };
  if (Number.isFinite(item) || typeof item === "boolean" || item === null) return { literal: String(item) };
  if (item instanceof Declaration) return { name: item.name };
  if (typeof item === "object" || typeof item === "symbol") return "hash";
  const name: unknown = typeof item === "function" ? item.name : String(item);
  return typeof name === "string" && isShort(name) ? { name } : "hash";
}
