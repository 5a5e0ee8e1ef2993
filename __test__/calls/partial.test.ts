import { describe, expect, test } from "vitest";
import { made } from "../rig.ts";
import { calling, type Service } from "./service.ts";

function refuse(service: Service, ...items: string[]): void {
  service.handle = ({ item, answer }) => answer(items.includes(item) ? 400 : 200);
}

const PLAN = `
  export const answer = cross({ g: ["a", "b"], n: [1, 2] }, ({ g, n }) => call(g + n), { concurrency: 4, allowFailures: 2 });
  export const values = target(() => answer.value);
  export const names = target(() => [...answer.entries()].map(({ name }) => name));
  export const failures = target(() => answer.failures);
  export const twice = map({ answer }, ({ answer }) => answer + answer);
  export const all = target(() => twice.value);
  export const groups = combine(answer, ["g"], (parts) => parts.join("+"));
  export const joined = reduce(answer, (left, right) => left + right);`;

describe.each(["threads", "processes"])("on %s", (backend) => {
  const flags = ["--backend", backend];

  test("dependents are built from the members that succeeded, and again only if the outcome differs", async () => {
    const [p, service] = await calling(PLAN);
    refuse(service, "a2");
    const { code, stderr } = await p.run(flags);
    expect(code, stderr).toBe(0);
    expect(stderr).toMatch(/missing +answer lacks 1 of 4 members/);
    const read = () => Promise.all(["values", "all", "groups", "joined"].map((name) => p.read(name)));
    expect(await read()).toEqual([["A1", "B1", "B2"], ["A1A1", "B1B1", "B2B2"], ["A1", "B1+B2"], "A1B1B2"]);
    expect(await p.read("names")).toEqual(["answer_a_1", "answer_b_1", "answer_b_2"]);
    expect(await p.read("answer")).toEqual(["A1", "B1", "B2"]);
    expect(await p.read("failures")).toEqual([
      { name: "answer_a_2", axes: { g: "a", n: 2 }, error: { kind: "error", message: expect.stringContaining("400") } },
    ]);

    service.take();
    expect(await p.make(flags)).toMatchObject({ built: [], failed: ["answer_a_2"] });
    expect(service.take()).toEqual(["a2"]);

    service.handle = ({ answer }) => answer(404);
    expect((await p.make(flags)).built).toEqual(["failures"]);

    refuse(service);
    expect((await p.make(flags)).built).not.toContain("groups_b");
    expect(await read()).toEqual([
      ["A1", "A2", "B1", "B2"],
      ["A1A1", "A2A2", "B1B1", "B2B2"],
      ["A1+A2", "B1+B2"],
      "A1A2B1B2",
    ]);
    expect(await p.read("failures")).toEqual([]);
  });
});

test("a group whose members all failed is missing too", async () => {
  const [p, service] = await calling(PLAN);
  refuse(service, "a1", "a2");
  expect((await p.run()).code).toBe(0);
  expect([await p.read("groups"), await p.read("joined")]).toEqual([["B1+B2"], "B1B2"]);
});

test("past the allowance the run fails, and nothing gathers the family", async () => {
  const [p, service] = await calling(PLAN);
  refuse(service, "a1", "a2", "b1");
  const live = p.start(["--json", "-k"]);
  expect((await live.done).code).toBe(1);
  expect(made(live.events).built.filter((name) => /^(values|names|failures|all|joined)$/.test(name))).toEqual([]);
});

test("a member that fails after an edit is left out, and its old value is not used", async () => {
  const [p, service] = await calling(PLAN);
  await p.make();
  p.edit("plan.ts", "call(g + n)", "call(g + -n)");
  refuse(service, "b-2");
  await p.make();
  expect([await p.read("values"), await p.read("all")]).toEqual([
    ["A-1", "A-2", "B-1"],
    ["A-1A-1", "A-2A-2", "B-1B-1"],
  ]);
  expect(await p.json(["outdated"])).toContainEqual(expect.objectContaining({ name: "answer_b_2", certain: true }));
});

test("asking for a failed member by name fails, and the Node API resolves with the failures that were allowed", async () => {
  const [p, service] = await calling(
    PLAN,
    { "main.mjs": `import { make } from "rmake"; console.log(JSON.stringify((await make()).failed));` },
    ["rmake"],
  );
  refuse(service, "a2");
  expect((await p.run(["answer_a_2"])).code).toBe(1);
  expect((await p.node(["main.mjs"])).stdout).toBe('["answer_a_2"]\n');
});
