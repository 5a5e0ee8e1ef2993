// Trivial targets through Redis, beside as many jobs through BullMQ alone. Both workers are up before the clock starts.
import { strictEqual } from "node:assert";
import { spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, symlinkSync } from "node:fs";
import { createServer, type AddressInfo } from "node:net";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { ScriptError } from "../../scripts/lib/shell.ts";
import { ensure, program } from "../../scripts/lib/system.ts";
import { count, Folder, RMAKE, type Case } from "../bench.ts";
import { ENV } from "../measure.ts";

const SLOTS = 2;

async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

/** Starts a program that goes on running, and waits until it prints `ready`. */
async function serve(started: ChildProcess[], folder: Folder, command: string[], ready: string): Promise<void> {
  // A pipe would fill up while this process is blocked in a measurement.
  const log = `${started.length}.log`;
  const child = spawn("sh", ["-c", `exec "$@" >${log} 2>&1`, "sh", ...command], { cwd: folder.root, env: ENV });
  started.push(child);
  const said = (): string => (existsSync(join(folder.root, log)) ? readFileSync(join(folder.root, log), "utf8") : "");
  while (!said().includes(ready)) {
    if (child.exitCode !== null) throw new ScriptError(`\`${command.join(" ")}\` did not start\n${said()}`);
    await sleep(20);
  }
}

function project(jobs: number, port: number): Folder {
  const options = `{ connection: { host: "127.0.0.1", port: ${port} } }`;
  const folder = new Folder({
    "plan.ts": `import { map } from "rmake";
export const twice = map({ n: Array.from({ length: ${jobs} }, (_, n) => n) }, ({ n }) => n * 2);
`,
    "worker.cjs": `const { Worker } = require("bullmq");
const options = { ...${options}, concurrency: ${SLOTS}, removeOnComplete: { count: 0 } };
new Worker("plain", async ({ data }) => data.n * 2, options).on("ready", () => console.log("Serving"));
`,
    "client.cjs": `const { Queue, QueueEvents } = require("bullmq");
const [queue, events] = [new Queue("plain", ${options}), new QueueEvents("plain", ${options})];
let [left, total] = [${jobs}, 0];
events.on("completed", ({ returnvalue }) => {
  total += Number(returnvalue);
  if (--left === 0) process.stdout.write(String(total), () => process.exit());
});
events.waitUntilReady().then(() => queue.addBulk(Array.from({ length: ${jobs} }, (_, n) => ({ name: "twice", data: { n } }))));
`,
  });
  symlinkSync(resolve("node_modules"), join(folder.root, "node_modules"));
  return folder;
}

export const redis: Case = async (bench) => {
  ensure([program("redis-server")]);
  const [jobs, port] = [bench.size(2000), await freePort()];
  const folder = project(jobs, port);
  const flags = ["--redis", `redis://127.0.0.1:${port}`, "-j", `${SLOTS}`];
  const client = [process.execPath, "client.cjs"];
  const started: ChildProcess[] = [];
  try {
    await serve(started, folder, ["redis-server", "--bind", "127.0.0.1", "--port", `${port}`, "--save", ""], "Ready");
    await serve(started, folder, [...RMAKE, "worker", ...flags], "Serving");
    await serve(started, folder, [process.execPath, "worker.cjs"], "Serving");
    const [ours, theirs] = bench.compare(
      () => folder.fromScratch(["--backend", "redis", ...flags]),
      () => folder.time(client),
    );
    folder.expect(
      "twice",
      Array.from({ length: jobs }, (_, n) => n * 2),
    );
    strictEqual(Number(folder.output(client)), jobs * (jobs - 1));
    const label = `${count(jobs)} trivial targets through Redis`;
    return [{ label, ours, versus: "BullMQ alone, all jobs added at once", theirs, goal: { atMost: 3 } }];
  } finally {
    for (const child of started.reverse()) if (child.kill()) await once(child, "exit");
  }
};
