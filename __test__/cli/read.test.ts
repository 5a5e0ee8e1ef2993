import { afterAll, beforeAll, expect, test } from "vitest";
import { BIN, NODE, rig } from "../rig.ts";
import { planOf } from "./plan.ts";

const project = rig(
  planOf(`export const text = target(() => "two\\nlines");
export const rows = target(() => [{ car: "=HYPERLINK(1)", mpg: -21.5 }, { car: "Fiat, 128", mpg: 32 }]);
export const nested = target(() => ({ when: new Date(0), seen: new Set([1n]) }));
export const long = target(() => Array.from({ length: 200_000 }, (_, n) => ({ n })));
export const part = map({ n: [1, 2] }, ({ n }) => [{ n, half: n / 2 }]);
target(() => 1, { name: "=1+1" });`),
);
beforeAll(() => project.make());
afterAll(() => project.dispose());

test.each([
  ["text", "two\nlines\n"],
  ["rows", "car              mpg\n=HYPERLINK(1)  -21.5\nFiat, 128         32\n"],
  ["rows --csv", `car,mpg\n'=HYPERLINK(1),-21.5\n"Fiat, 128",32\n`],
  ["part --csv", "n,half\n1,0.5\n2,1\n"],
  ["part_2 --json", '[{"n":2,"half":1}]\n'],
  ["nested", "{ when: 1970-01-01T00:00:00.000Z, seen: Set(1) { 1n } }\n"],
])("read %s", async (line, stdout) => {
  expect(await project.run(["read", ...line.split(" ")])).toMatchObject({ code: 0, stdout, stderr: "" });
});

test("a pipe gets all of a long value, and may stop reading", async () => {
  expect(await project.read<unknown[]>("long")).toHaveLength(200_000);
  const script = '{ "$0" "$1" read long --csv; echo "status $?" >&2; } | head -n 2';
  const outcome = await project.spawn("sh", ["-c", script, NODE, BIN]).done;
  expect(outcome).toMatchObject({ stdout: "n\n0\n", stderr: "status 0\n" });
});

test("the manifest is sorted CSV in which a name stays text", async () => {
  const [head, ...rows] = (await project.run(["manifest"])).stdout.trimEnd().split("\n");
  expect(head).toBe("name,fingerprint,value");
  expect(rows.map((row) => row.replace(/(,[0-9a-f]+){2}$/, "")).join(" ")).toBe(
    "'=1+1 long nested part_1 part_2 rows text",
  );
});

test("an unbuilt value exits 1, an outdated one has a warning, and --at reads a past one", async () => {
  const own = rig(planOf("export const answer = target(() => 41);"));
  expect(await own.run(["read", "answer"])).toMatchObject({ code: 1, stdout: "" });
  await own.make();
  own.edit("plan.ts", "41", "42");
  expect(await own.run(["read", "answer"])).toMatchObject({
    code: 0,
    stdout: "41\n",
    stderr: "warning: answer is outdated; `rmake why answer` says why\n",
  });
  await own.make();
  const [, past] = await own.json(["history", "answer"]);
  expect(await own.run(["read", "answer", "--at", past.id])).toMatchObject({ stdout: "41\n", stderr: "" });
});
