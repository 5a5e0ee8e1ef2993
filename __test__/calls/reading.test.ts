import { expect, test } from "vitest";
import { calling } from "./service.ts";

const LONG = "a prompt that is much too long to be part of a member's name";

test("read --axes puts each member's items, also inherited ones, beside its value", async () => {
  const [p] = await calling(`
    export const cases = target(() => [{ q: "a", value: 1 }, { q: "b", value: 2 }]);
    export const answer = cross({ prompt: [${JSON.stringify(LONG)}], item: cases }, ({ item }) => call(item.q));
    export const score = map({ answer, n: [1, 2] }, ({ answer }) => ({ length: answer.length, n: 7 }));`);
  await p.make();
  expect((await p.run(["read", "answer", "--axes", "--csv"])).stdout).toBe(
    `prompt,item.q,item.value,value\n${LONG},a,1,A\n${LONG},b,2,B\n`,
  );
  expect((await p.json(["read", "answer", "--axes"]))[0]).toEqual({
    name: expect.stringMatching(/^answer_/),
    axes: { prompt: LONG, item: { q: "a", value: 1 } },
    value: "A",
  });
  const [head, first] = (await p.run(["read", "score", "--axes"])).stdout.split("\n");
  expect(head.split(/ +/)).toEqual(["answer", "n", "prompt", "item.q", "item.value", "length", "value.n"]);
  expect(first).toMatch(/^A +1 +a prompt.* a +1 +1 +7$/);
  expect((await p.run(["read", "cases", "--axes"])).stderr).toContain("not a family");
});

test("read --partial gives the members that are built, in order, and says how many are not", async () => {
  const [p, service] = await calling(`export const answer = map({ q: ["c", "b", "a"] }, ({ q }) => call(q));`);
  service.handle = ({ item, answer }) => answer(item === "b" ? 400 : 200);
  await p.make(["-k"]);
  expect(await p.run(["read", "answer"])).toMatchObject({ code: 1, stderr: expect.stringContaining("--partial") });
  const { stdout, stderr } = await p.run(["read", "answer", "--partial", "--axes", "--csv"]);
  expect([stdout, stderr]).toEqual(["q,value\nc,C\na,A\n", expect.stringContaining("1 of 3 members")]);
  expect(await p.json(["read", "answer", "--partial"])).toEqual(["C", "A"]);
});

test("a log gets a count for a large family, and --json every event", async () => {
  const [p] = await calling(
    `export const many = map({ n: range(4000) }, ({ n }) => n); export const few = map({ n: range(3) }, ({ n }) => n);`,
  );
  const { stderr } = await p.run();
  expect(stderr.split("\n").length).toBeLessThan(100);
  expect(stderr).toMatch(/built few_2 [^]*/);
  expect(stderr).toContain("built 4,000 members of many");
  expect((await p.make(["--force"])).built).toHaveLength(4003);
});

test("the Node API reads axes and part of a family, and a member that is a table repeats its axes", async () => {
  const [p] = await calling(
    `
    export const rows = map({ k: ["a", "b", "c"] }, ({ k }) => k === "b" ? JSON.parse(k) : [{ n: 1 }, { n: 2 }], { allowFailures: true });`,
    {},
    ["rmake"],
  );
  await p.make();
  expect((await p.run(["read", "rows", "--axes", "--csv"])).stdout).toBe("k,n\na,1\na,2\nc,1\nc,2\n");
  p.write(
    "use.mjs",
    `import { open } from "rmake";
    const project = await open();
    const members = await project.read("rows", { axes: true, partial: true });
    console.log(members.map(({ name, axes, value }) => [name, axes.k, value.length]).join(" "));
    await project.close();`,
  );
  expect((await p.node(["use.mjs"])).stdout).toBe("rows_a,a,2 rows_c,c,2\n");
});
