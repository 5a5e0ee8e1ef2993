import { describe, expect, test } from "vitest";
import { retryAfter } from "../../ts/worker/retry-after.ts";
import { failuresIn, namesIn } from "../plan.ts";
import { calling } from "./service.ts";

describe.each(["threads", "processes"])("on %s", (backend) => {
  const flags = ["--backend", backend, "-j", "1"];

  test("a retry waits longer each time, and holds no place meanwhile", async () => {
    const [p, service] = await calling(
      `export const each = map({ n: range(2) }, ({ n }) => call(n), { concurrency: 1, retries: 2, backoff: 0.4 });`,
    );
    service.handle = ({ item, number, answer }) => answer(item === "0" && number < 3 ? 500 : 200);
    expect((await p.make(flags)).built).toHaveLength(2);
    expect(service.requests.slice(0, 2).map(({ item }) => item)).toEqual(["0", "1"]);
    const [first, second, third] = service.requests.filter(({ item }) => item === "0").map(({ at }) => at);
    expect([second - first >= 200, third - second >= 400]).toEqual([true, true]);
  });

  test("retryIf gets what was thrown, and decides", async () => {
    const [p, service] = await calling(
      `export const each = map({ status: [400, 503] }, ({ status }) => call(status), { retries: 2, retryIf: (e) => e.status >= 500 });`,
    );
    service.handle = ({ item, answer }) => answer(Number(item));
    const failures = failuresIn(await p.events([...flags, "-k"]));
    expect(service.take()).toEqual(["400", "503", "503", "503"]);
    expect(failures.each_400.message).toContain("400 Bad Request");
  });

  test("the Retry-After of the openai package's error pauses the whole pool", async () => {
    const [p, service] = await calling(
      `import OpenAI from "openai";
      const client = new OpenAI({ baseURL: SERVICE, apiKey: "dummy", maxRetries: 0 });
      export const each = map({ n: range(2) }, ({ n }) => client.get("/" + n), { concurrency: 1, retries: 1 });`,
      {},
      ["openai"],
    );
    service.handle = ({ answer }) => (service.requests.length === 1 ? answer(429, { "retry-after": "1" }) : answer());
    expect((await p.make(flags)).built).toHaveLength(2);
    expect(service.requests[1].at - service.requests[0].at).toBeGreaterThanOrEqual(1000);
  });

  test("a value that cannot be stored is not retried, and its family starts no more", async () => {
    const [p, service] = await calling(`
      export const each = map({ n: range(10) }, async ({ n }) => ({ text: await call(n), again() {} }), {
        concurrency: 1, retries: 3, allowFailures: true,
      });
      export const other = target(() => 1);`);
    const events = await p.events([...flags, "-k"]);
    expect(failuresIn(events)).toEqual({ each_0: expect.objectContaining({ kind: "value" }) });
    expect([service.take(), namesIn(events, "retry"), namesIn(events, "built")]).toEqual([["0"], [], ["other"]]);
  });
});

test("a retryIf that throws fails the target with both errors", async () => {
  const [p] = await calling(
    `export const a = target(() => { throw new Error("first"); }, { retries: 2, retryIf: (e) => e.response.status > 499 });`,
  );
  const events = await p.events();
  expect(failuresIn(events).a.message).toMatch(/^first\nIts retryIf threw: TypeError/);
  expect(namesIn(events, "retry")).toEqual([]);
});

test("Ctrl-C does not wait for a backoff", async () => {
  const [p] = await calling(
    `export const a = target(() => { throw new Error("no"); }, { retries: 1, backoff: { seconds: 3600, max: 3600 } });`,
  );
  const live = p.start(["--json"]);
  await live.waitForEvent("retry");
  expect((await live.killGroup("SIGINT")).code).toBe(130);
});

test.each([
  [new Response("", { headers: { "Retry-After": "2" } }), 2],
  [{ responseHeaders: { "retry-after": "3", "retry-after-ms": "2500" } }, 2.5],
  [{ lastError: { responseHeaders: { "Retry-After": "4" } } }, 4],
  [new Error("wrapped", { cause: { response: { headers: { "retry-after": 5 } } } }), 5],
  [{ headers: { "retry-after": "Sun, 06 Nov 1994 08:49:37 GMT" } }, 0],
  [{ headers: { "retry-after": "-1" } }, undefined],
  [{ headers: { "retry-after": "soon" } }, undefined],
  [null, undefined],
])("Retry-After of %o is %s", (thrown, seconds) => expect(retryAfter(thrown)).toBe(seconds));
