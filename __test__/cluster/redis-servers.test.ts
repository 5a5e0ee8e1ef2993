// Servers and networks as sites set them up.
import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Server, type Socket } from "node:net";
import { pipeline } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import * as tls from "node:tls";
import { expect, onTestFinished, test } from "vitest";
import { messagesOf, plan } from "../backends/plans.ts";
import { made, rig, until } from "../rig.ts";
import { freePort, PASSWORD, RedisServer } from "./redis-server.ts";

const ONE = plan("export const one = target(() => 1);");

/** Starts a relay on loopback, and returns its port. */
async function listen(relay: Server): Promise<number> {
  await once(relay.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void relay.close());
  return (relay.address() as AddressInfo).port;
}

function forward(client: Socket, to: RedisServer): void {
  pipeline(client, connect(to.port, "127.0.0.1"), client, () => {});
}

/** The URL of a new user with these rights. */
function userOf(server: RedisServer, rights: string): string {
  server.ask("ACL", "SETUSER", "ada", "on", ">secret", ...rights.split(" "));
  return `redis://ada:secret@127.0.0.1:${server.port}`;
}

/** Checks that a run and a worker both end with the advice, and returns what the run said. */
async function expectRefusal(url: string, advice: string): Promise<string> {
  const project = rig(ONE);
  const outcomes = await Promise.all(
    [["--backend", "redis"], ["worker"]].map((args) => project.run([...args, "--redis", url])),
  );
  for (const outcome of outcomes) expect(outcome).toMatchObject({ code: 2, stderr: expect.stringContaining(advice) });
  return outcomes[0].stderr;
}

test("cluster mode is an error", async () => {
  const server = await RedisServer.start({
    args: ["--cluster-enabled", "yes", "--cluster-port", `${await freePort()}`],
  });
  server.ask("CLUSTER", "ADDSLOTSRANGE", "0", "16383");
  await until(() => server.ask("CLUSTER", "INFO").includes("cluster_state:ok"));
  await expectRefusal(server.url, "Redis Cluster is not supported");
});

test("a user who may not run scripts is told which rights to get, and those are enough", async () => {
  const server = await RedisServer.start();
  const advice = await expectRefusal(userOf(server, "~* &* +@all -@scripting"), "NOPERM");
  const url = userOf(server, `resetkeys resetchannels -@all ${/rights: (.*)/.exec(advice)![1]}`);
  const project = rig(ONE);
  const worker = project.start(["worker", "--redis", url]);
  const events = await project.events(["--backend", "redis", "--redis", url]);
  expect(made(events).built).toEqual(["one"]);
  expect(messagesOf(events) + worker.stderr).not.toContain("refuse");
});

test("a right that only the queue's scripts need is missed aloud, by the run and of a worker", async () => {
  const server = await RedisServer.start();
  const project = rig(plan("export const one = target(() => 1);", { redisTimeout: 1 }));
  const { code, stderr } = await project.run(["--backend", "redis", "--redis", userOf(server, "~* &* +@all -lpush")]);
  expect([code, stderr]).toEqual([2, expect.stringMatching(/refused a command.*Give the user.*Gave up on Redis/s)]);

  const worker = project.start(["worker", "--redis", userOf(server, "+@all -rpoplpush")]);
  const run = project.start(server.flags);
  await worker.waitFor("refused a command");
  await run.waitFor(`Redis refuses the worker on`);
});

test("a full server is an error at the start, and later a wait that says why", async () => {
  const server = await RedisServer.start({ args: ["--maxmemory", "1"] });
  await expectRefusal(server.url, "raise its maxmemory");

  server.ask("CONFIG", "SET", "maxmemory", "0");
  const project = rig();
  const body = `export const first = target(() => { ${project.gate().code} return 1; });
    export const second = target(() => first.value + 1);`;
  project.write(plan(body));
  await server.worker(project);
  const run = project.start([...server.flags, "--json"]);
  await project.gate().reached();
  server.ask("CONFIG", "SET", "maxmemory", "1");
  project.gate().open();
  await run.waitForEvent("built", "first");
  await run.waitFor("raise its maxmemory");
  server.ask("CONFIG", "SET", "maxmemory", "0");
  await run.done;
  expect(made(run.events).built).toEqual(["first", "second"]);
});

test("many small values cross a slow link without losing a worker or filling the server", async () => {
  const BYTES_PER_MS = 1000;
  const server = await RedisServer.start({ args: ["--maxmemory", "10mb"] });
  const slow = async function* (source: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
    for await (const bytes of source) yield sleep(bytes.length / BYTES_PER_MS, bytes);
  };
  const relay = createServer((client) => pipeline(client, slow, connect(server.port, "127.0.0.1"), client, () => {}));
  const files = plan(`
    export const part = map({ n: [...Array(200).keys()] }, ({ n }) => new Uint8Array(50_000).fill(n), { local: true });
    export const sum = target(() => part.value.reduce((sum, bytes) => sum + bytes[0], 0));`);
  const project = rig(files);
  await server.worker(rig(files));
  const events = await project.events(["--backend", "redis", "--redis", server.urlAt(await listen(relay))]);
  expect(messagesOf(events)).toBe("");
  expect(await project.read("sum")).toBe((199 * 200) / 2);
});

test("a run and its worker follow a failover", async () => {
  const [old, next] = [await RedisServer.start({ args: ["--masterauth", PASSWORD] }), await RedisServer.start()];
  let primary = old;
  const url = old.urlAt(await listen(createServer((client) => forward(client, primary))));
  const project = rig();
  const body = `export const first = target(() => { fs.appendFileSync("../starts", "x"); ${project.gate().code} return 1; });
    export const second = target(() => first.value + 1);`;
  project.write(plan(body));
  const worker = project.start(["worker", "--redis", url]);
  const run = project.start(["--backend", "redis", "--redis", url, "--json"]);
  await project.gate().reached();
  primary = next;
  old.ask("REPLICAOF", "127.0.0.1", `${next.port}`);
  await worker.waitFor("READONLY");
  project.gate().open();
  await run.done;
  expect([made(run.events).built, project.text("../starts")]).toEqual([["first", "second"], "x"]);
});

test("rediss:// sends the server's name, by which a gateway picks its certificate", async () => {
  const server = await RedisServer.start();
  server.writeCertificate();
  const context = tls.createSecureContext({ key: server.home.text("key.pem"), cert: server.home.text("cert.pem") });
  const gateway = tls.createServer({ SNICallback: (_, done) => done(null, context) }, (client) =>
    forward(client, server),
  );
  const url = server
    .urlAt(await listen(gateway))
    .replace("redis:", "rediss:")
    .replace("127.0.0.1", "localhost");
  const project = rig(ONE, { env: { NODE_EXTRA_CA_CERTS: server.home.path("cert.pem"), RMAKE_REDIS: url } });
  project.start(["worker"]);
  expect((await project.make(["--backend", "redis"])).built).toEqual(["one"]);
});
