// Taking results from a remote on a real S3 server.
import { once } from "node:events";
import { statSync } from "node:fs";
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { S3_KEYS, type S3Server, startS3 } from "../../scripts/lib/s3.ts";
import { ensure, program } from "../../scripts/lib/system.ts";
import { type Bench, type Case, count, Folder, RMAKE } from "../bench.ts";
import { beyond } from "../measure.ts";
import type { Row } from "../table.ts";

const DELAY_MS = 20;
const LAYER = 100;

// It has a thread of its own, since measuring blocks this one.
const DELAYING_PROXY = `const { createServer, request } = require("node:http");
const { parentPort, workerData: { origin, requests } } = require("node:worker_threads");
const server = createServer((incoming, response) => {
  Atomics.add(requests, 0, 1);
  const { url, method, headers } = incoming;
  const answer = (from) => from.pipe(response.writeHead(from.statusCode, from.headers));
  setTimeout(() => incoming.pipe(request(origin + url, { method, headers }, answer)), ${DELAY_MS});
}).listen(0, "127.0.0.1", () => parentPort.postMessage(server.address().port));`;

function rmakeAt(origin: string, prefix: string): string[] {
  const settings = { ...S3_KEYS, AWS_ENDPOINT_URL_S3: origin, RMAKE_REMOTE: `s3://open/${prefix}` };
  return ["env", "-u", "AWS_PROFILE", ...Object.entries(settings).map((pair) => pair.join("=")), ...RMAKE];
}

async function small(bench: Bench, server: S3Server): Promise<Row[]> {
  const [size, requests] = [bench.size(10_000), new Int32Array(new SharedArrayBuffer(4))];
  const proxy = new Worker(DELAYING_PROXY, { eval: true, workerData: { origin: server.origin, requests } });
  try {
    const rmake = rmakeAt(`http://127.0.0.1:${(await once(proxy, "message"))[0]}`, "small");
    const command = (i: number): string => (i < LAYER ? "0" : `t${i - LAYER}.value + 1`);
    const targets = Array.from({ length: size }, (_, i) => `export const t${i} = target(() => ${command(i)});\n`);
    const project = new Folder({ "plan.ts": `import { target } from "rmake";\n${targets.join("")}` });
    project.time([...rmake, "--push"]);
    project.remove(".rmake");
    if (project.output([...rmake, "--json"]).includes('"type":"built"')) throw new Error("a fresh clone ran a command");
    const { seconds } = bench.sample(() => (project.remove(".rmake"), project.time([...rmake, "-q"])));
    project.expect(`t${size - 1}`, size / LAYER - 1);
    requests[0] = 0;
    project.time(rmake);
    const label = `a fresh clone gets ${count(size)} results in ${size / LAYER} layers, at ${DELAY_MS} ms a request`;
    return [
      { label, finding: `${seconds.toPrecision(3)} s`, wanted: "≤ 2 s", met: seconds <= 2 },
      { label: "nothing to do, with a remote", finding: `${requests[0]} requests`, wanted: "none", met: !requests[0] },
    ];
  } finally {
    await proxy.terminate();
  }
}

function large(bench: Bench, server: S3Server): Row {
  const mebibytes = bench.size(1024, 1);
  const [whole, tiny] = [mebibytes << 20, 1].map((bytes) => {
    const project = new Folder({
      "plan.ts": `import { execSync } from "node:child_process";
import { fileOut, target } from "rmake";
export const data = target(() => void execSync("head -c ${bytes} /dev/urandom > " + fileOut("data.bin")));
`,
    });
    project.time([...rmakeAt(server.origin, String(bytes)), "--push"]);
    const clear = (): void => [".rmake", "data.bin"].forEach((file) => project.remove(file));
    return { project, clear, fetch: () => (clear(), project.time([...rmakeAt(server.origin, String(bytes)), "pull"])) };
  });
  const listing = whole.project.output(["curl", "-sf", `${server.origin}/open?prefix=${mebibytes << 20}/objects/`]);
  const url = `${server.origin}/open/${/<Key>(.*?)</.exec(listing)![1]}`;
  const [theirs, base, ours] = bench.compare(
    () => (whole.clear(), whole.project.time(["curl", "-sf", "-o", "data.bin", url])),
    tiny.fetch,
    whole.fetch,
  );
  if (statSync(join(whole.project.root, "data.bin")).size !== mebibytes << 20) throw new Error("the file is not whole");
  whole.project.remove(".");
  const label = `an output of ${count(mebibytes)} MiB from the remote`;
  return { label, ours: beyond(ours, base), versus: "`curl`", theirs, goal: { atMost: 1.3 } };
}

export const remote: Case = async (bench) => {
  ensure([program("curl")]);
  const server = await startS3();
  try {
    await server.createBucket("open");
    return [...(await small(bench, server)), large(bench, server)];
  } finally {
    await server.stop();
  }
};
