import { expect, test } from "vitest";
import { deepFreeze } from "../../ts/values/freeze.ts";
import { bytesOf, roundTrip } from "./support.ts";

const sample = () => ({
  rows: [{ a: 1 }],
  map: new Map([[{ key: 1 }, [2]]]),
  set: new Set([[3]]),
  date: new Date(0),
  url: new URL("https://example.org/?q=1"),
  pattern: /a/g,
  short: Object.assign(Float64Array.of(2, 1), { shape: [2] }),
  long: new Uint8Array(5_000_000),
  buffer: Buffer.from("ab"),
});

test.each<(value: ReturnType<typeof sample>) => unknown>([
  (v) => v.rows.push({ a: 2 }),
  (v) => (v.rows[0].a = 2),
  (v) => v.map.clear(),
  (v) => v.map.forEach((_, key) => (key.key = 2)),
  (v) => v.map.forEach((item) => item.pop()),
  (v) => v.set.add([]),
  (v) => v.set.forEach((item) => item.pop()),
  (v) => v.date.setFullYear(2000),
  (v) => (v.url.pathname = "/b"),
  (v) => v.url.searchParams.set("q", "2"),
  (v) => v.short.sort(),
  (v) => v.short.shape.pop(),
  (v) => v.buffer.write("x"),
])("a shared value refuses %s", (change) => {
  expect(() => change(deepFreeze(sample()))).toThrow(TypeError);
});

test("it can still be read, and stored as if it were not frozen", () => {
  const value = deepFreeze(sample());
  expect([value.url.search, "aa".replace(value.pattern, "b"), value.short.toSorted()[0]]).toEqual(["?q=1", "bb", 1]);
  expect(bytesOf(value).equals(bytesOf(sample()))).toBe(true);
  expect(roundTrip(value).set.add([]).size).toBe(2);
});

test("cycles and deep nesting are frozen to the end", () => {
  const end: { next?: object } = {};
  let list = end;
  for (let i = 0; i < 50_000; i++) list = { next: list };
  end.next = list;
  deepFreeze(list);
  expect(Object.isFrozen(end)).toBe(true);
});
