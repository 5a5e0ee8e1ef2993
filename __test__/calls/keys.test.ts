import { expect, test } from "vitest";
import { failuresIn } from "../plan.ts";
import { calling } from "./service.ts";

const KEY = "key: ({ item }) => [item.question, style]";
const items = (more: object = {}, questions = ["a", "b"]) =>
  JSON.stringify(questions.map((question) => ({ question, ...more })));
const PLAN = `
  const style = "short";
  export const cases = target(() => json("cases.json"));
  export const answer = map({ item: cases }, ({ item }) => call(item.question), { ${KEY} });
  export const judged = map({ answer }, ({ answer }) => (Math.random(), call("judge " + answer)));`;

test("only a new key reruns a member: not a new field, a log line, or a draw", async () => {
  const [p, service] = await calling(PLAN, { "cases.json": items() });
  await p.make();
  expect(service.take()).toEqual(["a", "b", "judge A", "judge B"]);
  p.write("cases.json", items({ topic: "new" }, ["b", "a", "c"]));
  p.edit("plan.ts", "=> call(item.question)", '=> (console.log("asking"), call(item.question))');
  expect((await p.json(["outdated"])).filter(({ certain }) => certain).map(({ name }) => name)).toEqual(["cases"]);
  await p.make();
  expect(service.take()).toEqual(["c", "judge C"]);
  expect(await p.read("answer")).toEqual(["B", "A", "C"]);

  p.edit("plan.ts", '"short"', '"long"');
  expect((await p.json(["outdated"]))[2].reasons).toEqual([
    { kind: "key", subject: "answer", message: "its key changed" },
  ]);
  await p.make();
  expect(service.take().filter((item) => item.length === 1)).toEqual(["a", "b", "c"]);
  p.edit("plan.ts", '"long"', '"short"');
  p.write("cases.json", items({ topic: "newer" }));
  await p.make();
  expect(service.take()).toEqual([]);
});

test("adding a key keeps current results, and only those", async () => {
  const [p, service] = await calling(
    PLAN.replace(KEY, "retries: 0") + `export const one = target(() => call("one"), { retries: 1 });`,
    {
      "cases.json": items(),
    },
  );
  await p.make();
  service.take();
  p.edit("plan.ts", "retries: 0", KEY);
  p.edit("plan.ts", "retries: 1", "key: () => 1");
  p.edit("plan.ts", 'call("one")', 'call("uno")');
  expect((await p.json(["outdated"])).map(({ name }) => name)).toEqual(["one"]);
  expect(await p.make()).toMatchObject({ built: ["one"], recovered: [] });
  p.write("cases.json", items({ topic: "new" }));
  p.edit("plan.ts", 'call("uno")', 'call("eins")');
  expect((await p.make()).built).toEqual(["cases"]);
});

test("a member whose name shows an item that is not in its key is restored under its new name", async () => {
  const [p, service] = await calling(`
    export const answer = cross({ label: ["old"], q: ["a"] }, ({ q }) => call(q), { key: ({ q }) => q });`);
  await p.make();
  p.edit("plan.ts", '"old"', '"new"');
  expect(await p.make()).toMatchObject({ built: [], recovered: ["answer_new_a"] });
  expect(service.take()).toEqual(["a"]);
});

test("keys belong to their family, and repeats of one item stay distinct", async () => {
  const [p, service] = await calling(`
    export const first = map({ q: ["a", "a"] }, async ({ q }) => [await call(q), Math.random()], { key: ({ q }) => q });
    export const second = map({ q: ["a"] }, ({ q }) => call("second " + q), { key: ({ q }) => q });`);
  await p.make();
  expect(service.take()).toEqual(["a", "a", "second a"]);
  const [one, other] = await p.read<unknown[]>("first");
  expect(one).not.toEqual(other);
  p.edit("plan.ts", '["a", "a"]', '["a", "a", "a"]');
  expect((await p.make()).built).toEqual(["first_a_3"]);
});

test.each([
  ["({ item }) => item.question.length", /different items.*same key/s],
  ["({ item }) => item.qestion", /gave undefined/],
  ["({ item }) => { throw new Error('no key'); }", /no key/],
])("the key %s is an error before any call", async (key, message) => {
  const [p, service] = await calling(PLAN.replace(KEY, `key: ${key}`), { "cases.json": items() });
  expect(failuresIn(await p.events()).answer.message).toMatch(message);
  expect(service.take()).toEqual([]);
});

test("a target's key may read targets and files, and its outputs must still be there", async () => {
  const [p] = await calling(
    `import { fileOut } from "rmake";
    export const settings = target(() => json("settings.json"));
    export const paid = target(() => fs.writeFileSync(fileOut("out.txt"), JSON.stringify(settings.value)), {
      key: () => settings.value.model,
    });`,
    { "settings.json": '{"model":"a","log":1}' },
  );
  await p.make();
  p.write("settings.json", '{"model":"a","log":2}');
  expect((await p.make()).built).toEqual(["settings"]);
  p.write("settings.json", '{"model":"b","log":2}');
  expect((await p.make()).built).toEqual(["paid", "settings"]);
  p.write("out.txt", "spoilt");
  await p.make();
  expect(p.text("out.txt")).toBe('{"model":"b","log":2}');
});
