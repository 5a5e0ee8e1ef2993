// Against a real S3 server on loopback, behind a proxy that injects faults.
import { createHash } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { S3_KEYS, type S3Server, startS3 } from "../../scripts/lib/s3.ts";
import type { Rig } from "../rig.ts";
import { type Exchange, FaultProxy, serve } from "./proxy.ts";
import { make, NOTHING, project } from "./support.ts";

let server: S3Server;
let prefixes = 0;

beforeAll(async () => {
  server = await startS3();
  await Promise.all([server.createBucket("team"), server.createBucket("open")]);
});
afterAll(() => server.stop());

const PLAN = `export const raw = target(() => "ab".repeat(50_000));
export const file = target(() => (write("out/file", raw.value.toUpperCase()), 1));
export const other = target(() => (write("out/other", raw.value.replaceAll("a", "c")), 2));
export const size = target(() => raw.value.length + 0);
`;
const ALL = ["file", "other", "raw", "size"];
const NO_KEYS = { AWS_ACCESS_KEY_ID: undefined, AWS_SECRET_ACCESS_KEY: undefined };

async function team(plan: string = PLAN): Promise<{ proxy: FaultProxy; clone(env?: NodeJS.ProcessEnv): Rig }> {
  const proxy = await FaultProxy.before(server.origin);
  const shared = { ...S3_KEYS, AWS_ENDPOINT_URL: proxy.origin, RMAKE_REMOTE: `s3://team/a b/${++prefixes}` };
  return { proxy, clone: (env) => project(plan, {}, { ...shared, ...env }) };
}

const isObject = (method: string, line: string): boolean => line.startsWith(method) && line.includes("/objects/");

function expectRight(p: Rig): void {
  expect([p.text("out/file"), p.text("out/other")]).toEqual(["AB".repeat(50_000), "cb".repeat(50_000)]);
}

test("a long chain comes in a few requests, only push writes, and a run with nothing to do asks nothing", async () => {
  const links = Array.from({ length: 60 }, (_, i) => `export const t${i + 1} = target(() => t${i}.value + 1);`);
  const { proxy, clone } = await team(`export const t0 = target(() => 0);\n${links.join("\n")}`);
  await make(clone(), ["--push"]);
  const bob = clone();
  proxy.requests.length = 0;
  expect((await make(bob)).recovered).toHaveLength(61);
  expect(proxy.requests.map((line) => line.split(" ")[0])).toEqual(["GET", "GET", "GET"]);
  proxy.requests.length = 0;
  expect([await make(bob), await bob.read("t60"), proxy.requests]).toEqual([NOTHING, 60, []]);
});

test("a large file goes in parts, and a download that breaks goes on from where it was", async () => {
  const { proxy, clone } = await team(`export default defineConfig({ keepFiles: false });
export const big = target(() => fs.writeFileSync(fileOut("big"), Buffer.alloc(20 << 20, "0123456789abc")));`);
  const [ann, bob] = [clone(), clone()];
  await make(ann, ["--push"]);
  expect(proxy.requests.filter((line) => isObject("PUT", line))).toHaveLength(2);
  const statuses: number[] = [];
  proxy.fault = async ({ line, response, ask }) => {
    if (!isObject("GET", line)) return false;
    const { status, headers, body } = await ask();
    response.writeHead(status, headers);
    return statuses.push(status) > 1
      ? response.end(body)
      : response.write(body.subarray(0, 5e6), () => response.destroy());
  };
  expect([await make(bob), statuses]).toEqual([{ ...NOTHING, recovered: ["big"] }, [200, 206]]);
  const [sent, got] = [ann, bob].map((p) =>
    createHash("md5")
      .update(fs.readFileSync(p.path("big")))
      .digest("hex"),
  );
  expect(got).toBe(sent);
});

test("503s and dropped connections that pass cost nothing", async () => {
  const { proxy, clone } = await team();
  const seen = new Map<string, number>();
  proxy.fault = ({ line, response }) => {
    const count = seen.get(line) ?? 0;
    seen.set(line, count + 1);
    return count % 3 < 2 && (count % 3 === 0 ? response.writeHead(503).end() : response.destroy());
  };
  expect((await make(clone(), ["--push"])).warnings).toEqual([]);
  const bob = clone();
  expect(await make(bob)).toEqual({ ...NOTHING, recovered: ALL });
  expectRight(bob);
});

/** Answers the requests whose lines have `part` with other content. */
const altering =
  (part: string, alter: (body: Buffer) => Buffer) =>
  async ({ line, response, ask }: Exchange): Promise<unknown> =>
    line.startsWith("GET") && line.includes(part) && response.end(alter((await ask()).body));

const FAULTS: Record<string, (exchange: Exchange) => unknown> = {
  "answers 503": ({ response }) => response.writeHead(503).end(),
  "drops every connection": ({ response }) => response.destroy(),
  "never answers": () => true,
  "is no S3 server": ({ response }) => response.end("<html>Sign in</html>"),
  "stalls in an object": ({ line, response }) =>
    isObject("GET", line) && response.writeHead(200).write("A") !== undefined,
  "lacks its objects": ({ line, response }) => isObject("GET", line) && response.writeHead(404).end(),
  "truncates objects": altering("/objects/", (body) => body.subarray(0, 1000)),
  "swaps objects": altering("/objects/", (body) => Buffer.from((body[0] === 65 ? "cb" : "AB").repeat(50_000))),
  "damages its records": altering("/packs/", (body) => body.reverse()),
};

test.for(Object.keys(FAULTS))(
  "a remote that %s costs one warning and a local build, and fails a pull",
  async (name) => {
    const { proxy, clone } = await team();
    await make(clone(), ["--push"]);
    proxy.fault = FAULTS[name];
    const env = /never|stalls/.test(name) ? { RMAKE_REMOTE_TIMEOUT: "2" } : {};
    const bob = clone(env);
    const [{ built, warnings }, pull] = await Promise.all([make(bob), clone(env).run(["pull"])]);
    expect([built, warnings]).toEqual([
      expect.arrayContaining(["file", "other"]),
      [expect.stringContaining("s3://team")],
    ]);
    expectRight(bob);
    expect([await bob.read("size"), pull.code, pull.stderr]).toEqual([
      100_000,
      2,
      expect.stringContaining("s3://team"),
    ]);
    expect(warnings[0] + pull.stderr).not.toMatch(/test-key|Signature/);
  },
);

test("a killed push leaves no half result, gc spares one under way, and two pushes agree", async () => {
  const { proxy, clone } = await team();
  const [ann, bob] = [clone(), clone()];
  await Promise.all([make(ann), make(bob)]);
  const held: Exchange[] = [];
  proxy.fault = (exchange) => /^PUT.*packs/.test(exchange.line) && held.push(exchange);
  const killed = ann.start(["push"]);
  await killed.waitFor(() => held.length === 1);
  await killed.kill();
  expect((await clone().json(["pull"])).fetched).toEqual([]);

  const pushes = [ann.start(["push"]), bob.start(["push"])];
  await pushes[0].waitFor(() => held.length === 3);
  expect((await clone().json(["gc", "--remote", "--keep-days", "0"])).bytes).toBe(0);
  await Promise.all(held.slice(1).map((exchange) => exchange.pass()));
  expect(await Promise.all(pushes.map(async ({ done }) => (await done).code))).toEqual([0, 0]);
  const eve = clone();
  expect([(await eve.json(["pull"])).fetched.sort(), await eve.read("raw")]).toEqual([ALL, "ab".repeat(50_000)]);
});

test("gc --remote frees what was not pushed lately, and Ctrl-C ends a push that waits", async () => {
  const { proxy, clone } = await team();
  const ann = clone();
  await make(ann, ["--push"]);
  expect((await ann.run(["gc", "--remote"])).code).toBe(2);
  expect((await ann.json(["gc", "--remote", "--keep-days", "1"])).records).toBe(0);
  expect(await ann.json(["gc", "--remote", "--keep-days", "0"])).toMatchObject({ records: 4, values: 3 });
  expect((await make(clone())).built).toEqual(ALL);

  proxy.fault = ({ line }) => isObject("PUT", line);
  proxy.requests.length = 0;
  const push = ann.start(["push"], { env: { RMAKE_REMOTE_TIMEOUT: "1000" } });
  await push.waitFor(() => proxy.requests.some((line) => isObject("PUT", line)));
  expect((await push.kill("SIGINT")).code).toBe(130);
});

test("credentials come from a profile or its process, and with none rmake says so without a request", async () => {
  const { proxy, clone } = await team();
  const p = clone(NO_KEYS);
  expect((await make(p)).warnings).toEqual([expect.stringContaining("no AWS credentials")]);
  expect([(await p.run(["push"])).stderr, proxy.requests]).toEqual([expect.stringContaining("AWS_PROFILE"), []]);

  const { AWS_ACCESS_KEY_ID: key, AWS_SECRET_ACCESS_KEY: secret } = S3_KEYS;
  p.write({
    "../.aws/credentials": `\ufeff[work]\r\naws_access_key_id = ${key}\r\naws_secret_access_key=${secret}\r\n`,
    "../.aws/config": `[profile sso]\ncredential_process = cat ${join(p.outside, "issued")}\n`,
    "../issued": JSON.stringify({ Version: 1, AccessKeyId: key, SecretAccessKey: secret }),
  });
  expect((await p.json(["push"], { env: { AWS_PROFILE: "work" } })).pushed).toBe(4);
  expect((await p.json(["push"], { env: { AWS_PROFILE: "sso" } })).present).toBe(4);
  expect((await p.run(["push"], { env: { AWS_PROFILE: "typo" } })).stderr).toContain("no AWS profile named typo");
  expect((await p.run(["push"], { env: { ...S3_KEYS, AWS_SECRET_ACCESS_KEY: "wrong" } })).stderr).toContain("403");
});

test("instance credentials are asked for only at an address that the user gives", async () => {
  const asked: string[] = [];
  const mock = await serve(({ method, url, headers }, response) => {
    asked.push(`${method} ${url}`);
    if (method === "PUT") return response.end("session");
    if (headers["x-aws-ec2-metadata-token"] !== "session") return response.writeHead(401).end();
    const keys = { AccessKeyId: S3_KEYS.AWS_ACCESS_KEY_ID, SecretAccessKey: S3_KEYS.AWS_SECRET_ACCESS_KEY };
    return response.end(url!.endsWith("/") ? "role" : JSON.stringify({ ...keys, Expiration: "2999-01-01T00:00:00Z" }));
  });
  const p = (await team()).clone({ ...NO_KEYS, AWS_EC2_METADATA_SERVICE_ENDPOINT: mock });
  await make(p);
  expect(asked).toEqual([]);
  expect((await p.json(["push"], { env: { RMAKE_INSTANCE_CREDENTIALS: mock } })).pushed).toBe(4);
  const roles = "GET /latest/meta-data/iam/security-credentials/";
  expect(asked).toEqual(["PUT /latest/api/token", roles, `${roles}role`]);
});

test("fileIn tracks an object or a prefix", async () => {
  const put = async (key: string, body: string): Promise<void> =>
    expect((await fetch(`${server.origin}/open/${key}`, { method: "PUT", body })).status).toBe(200);
  await Promise.all([put("data/a 1.csv", "a"), put("data/b.csv", "b"), put("database", "c")]);
  const p = project(
    `export const one = target(() => fileIn("s3://open/data/a 1.csv").length);
export const folder = target(() => fileIn("s3://open/data").length);
export const later = map({ name: ["new"] }, ({ name }) => fileIn("s3://open/data/" + name).length);`,
    {},
    { ...S3_KEYS, AWS_ENDPOINT_URL: server.origin },
  );
  expect((await make(p)).built).toEqual(["folder", "later_new", "one"]);
  await Promise.all([put("data/a 1.csv", "a"), put("database", "changed")]);
  expect(await make(p, [], { env: { ...NO_KEYS, AWS_NO_SIGN_REQUEST: "1" } })).toEqual(NOTHING);
  await put("data/new-2.csv", "d");
  expect((await make(p)).built).toEqual(["folder", "later_new"]);
  await put("data/a 1.csv", "A");
  expect((await make(p)).built).toEqual(["folder", "one"]);
  expect((await p.run(["one"], { env: NO_KEYS })).stderr).toContain("no AWS credentials");
});
