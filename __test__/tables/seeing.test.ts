import { afterAll, beforeAll, expect, test } from "vitest";
import { BIN, NODE } from "../rig.ts";
import { tablePlan } from "./project.ts";

const project = tablePlan(
  `const columns = { name: ["=a", "b\\u001b"], at: [new Date(0), null] };
export const frame = target(() => pl.DataFrame(columns).withColumns(pl.lit(552).cast(pl.Int64).alias("n")));
export const grouped = target(() => aq.table({ k: ["a", "a"], n: [1n, 2n] }).groupby("k").derive({ total: (d) => op.count() }));
export const series = target(() => pl.Series("n", [1, null]));
export const nested = target(() => ({ train: arrow.tableFromArrays({ n: Int8Array.of(1) }), count: 552n }));
export const rows = target(() => sql("select 552::bigint n, date '2001-02-03' d, 1.50::decimal(4, 2) m, [7::bigint] l"));
export const long = target(() => pl.DataFrame({ n: new Int32Array(1_000_000).map((_, at) => at) }));
export const part = map({ n: [1, 2] }, ({ n }) => pl.DataFrame({ n: [n], ["only" + n]: [true] }));
export const page = report("page.md", "page.html");`,
  { "page.md": '```{ts}\nimport { frame, rows } from "./plan.ts";\nframe.value\n```\n\n```{ts}\nrows.value\n```\n' },
);
beforeAll(() => project.make());
afterAll(() => project.dispose());

test.each([
  [
    "grouped",
    "2 rows × 3 columns, grouped by k\nk            n   total\nstring  bigint  number\na            1       2\na            2       2\n",
  ],
  ["rows", "  n  d              m  l\n552  2001-02-03  1.50  [ 7 ]\n"],
  ["nested", "{\n  train: 1 row × 1 column\n     n\n  int8\n     1,\n  count: 552\n}\n"],
  ["frame --csv", "name,at,n\n'=a,1970-01-01T00:00:00.000Z,552\nb\u001b,,552\n"],
  ["frame --json", '[{"name":"=a","at":"1970-01-01T00:00:00.000Z","n":552},{"name":"b\\u001b","at":null,"n":552}]\n'],
  ["grouped --csv", "k,n,total\na,1,2\na,2,2\n"],
  ["series --json", "[1,null]\n"],
  ["rows --csv", "n,d,m,l\n552,2001-02-03,1.50,[7]\n"],
  ["part --csv", "n,only1,only2\n1,true,\n2,,true\n"],
])("read %s", async (line, stdout) => {
  expect(await project.run(["read", ...line.split(" ")])).toMatchObject({ code: 0, stdout, stderr: "" });
});

test("a long table shows its start, and streams the rest in little memory", async () => {
  const { stdout } = await project.run(["read", "long"]);
  expect(stdout).toMatch(/^1,000,000 rows × 1 column\n +n\nint32\n +0\n[^]* 19\nand 999,980 more rows\n$/);
  for (const [flag, end] of [
    ["--csv", "999999\n"],
    ["--json", '{"n":999999}]\n'],
  ]) {
    const script = `"$0" --max-old-space-size=48 "$1" read long ${flag} | tail -c ${end.length}`;
    expect(await project.spawn("sh", ["-c", script, NODE, BIN]).done).toMatchObject({ stdout: end, stderr: "" });
  }
});

test("control characters do not reach the terminal", async () => {
  expect((await project.run(["read", "frame"])).stdout).not.toContain("\u001b");
});

test("a report shows a frame and DuckDB's rows as tables", () => {
  const cells = [...project.text("page.html").matchAll(/<td[^>]*>([^<]*)/g)].map(([, text]) => text);
  expect(cells).toEqual(expect.arrayContaining(["=a", "552", "2001-02-03", "1.50"]));
});

test("check knows arquero's op, where arquero is used", async () => {
  expect(await project.run(["check"])).toMatchObject({ code: 0 });
  const other = await tablePlan("export const a = target(() => op.count());").run(["check"]);
  expect(other.stdout + other.stderr).toContain("op is not defined");
});
