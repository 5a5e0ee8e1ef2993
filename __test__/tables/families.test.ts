import { expect, test } from "vitest";
import { builds, failuresIn } from "../plan.ts";
import { tablePlan } from "./project.ts";

const ROWS = '[{"k":"b","n":1},{"k":"a","n":2},{"k":null,"n":3},{"k":"b","n":4},{"k":"a","n":5}]';

test.each([
  ["Polars", "pl.readRecords", "part.getColumn('n').toArray()"],
  ["Arrow", "arrow.tableFromJSON", "[...part.getChild('n')]"],
  ["arquero", "aq.from", "part.array('n')"],
])("%s tables are cut into tables, and a member reruns only for its own rows", async (_, make, cells) => {
  const project = tablePlan(
    `export const table = target(() => ${make}(json("rows.json")));
export const named = map({ part: group(table, "k") }, ({ part }) => ${cells});
export const odd = map({ part: group(table, ({ n }) => n % 2 === 1) }, ({ part }) => ${cells});
export const slice = map({ part: split(table, 2) }, ({ part }) => ${cells});
export const list = target(() => [table.value.slice(0, 1), table.value]);
export const each = map({ part: list }, ({ part }) => ${cells}.length);
export const all = target(() => [named.value, odd.value, slice.value, each.value].map((family) => family.join(" ")));`,
    { "rows.json": ROWS },
  );
  const members = async () => (await builds(project)).filter((name) => /^(named|odd|slice)_/.test(name));
  expect(await members()).toEqual(["named_a", "named_b", "named_null", "odd_false", "odd_true", "slice_1", "slice_2"]);
  expect(await project.read("all")).toEqual(["1,4 2,5 3", "1,3,5 2,4", "1,2,3 4,5", "1 5"]);
  project.edit("rows.json", '{"k":"a","n":5}', '{"k":"new","n":5}');
  expect(await members()).toEqual(["named_a", "named_new", "odd_true", "slice_2"]);
  project.edit("rows.json", "[", "[ ");
  expect(await builds(project)).toEqual(["table"]);
});

test("a column's name groups rows too, and dates and bigints name their members", async () => {
  const project = tablePlan(`export const rows = target(() => sql(\`select range // 2 as half,
  date '2001-01-01' + (range // 2)::int as day from range(3)\`));
export const frame = target(() => pl.DataFrame({ at: [new Date(0)] }).select(pl.col("at").cast(pl.Date)));
export const series = target(() => pl.Series("n", [1, 2, 3]));
export const half = map({ rows: group(rows, (row) => row.half) }, ({ rows }) => rows.length);
export const day = map({ rows: group(rows, "day") }, ({ rows }) => rows.length);
export const at = map({ part: group(frame, "at") }, ({ part }) => part.height);
export const cut = map({ part: split(series, 4) }, ({ part }) => part.toArray());
export const typo = map({ part: group(frame, "att") }, () => 1);
export const typo2 = map({ part: group(rows, "dya") }, () => 1);
export const whole = map({ part: frame }, () => 1);`);
  const failures = failuresIn(await project.events(["-k"]));
  expect(failures.typo.message).toContain('There is no column "att" to group by. The columns are: at.');
  expect(failures.typo2.message).toContain('There is no column "dya" to group by. The columns are: half, day.');
  expect(failures.whole.message).toMatch(/"frame" is a table.*split\(\) or group\(\)/s);
  const values = await Promise.all(
    ["half_0", "day_2001-01-02", "at_1970-01-01", "cut"].map((name) => project.read(name)),
  );
  expect(values).toEqual([2, 1, 1, [[1], [2], [3], []]]);
});

test("the members of an axis too large to keep in memory each find their part", async () => {
  const project =
    tablePlan(`export const table = target(() => pl.DataFrame({ n: new Float64Array(3_000_000).map((_, at) => at) }));
export const first = map({ part: split(table, 3) }, ({ part }) => part.getColumn("n").get(0));`);
  await project.make();
  expect(await project.read("first")).toEqual([0, 1_000_000, 2_000_000]);
});
