// Many slow calls through the `openai` package, beside a script that makes them with p-limit. Both use one server.
import { strictEqual } from "node:assert";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { type Bench, type Case, count, Folder } from "../bench.ts";
import { ENV } from "../measure.ts";
import type { Row } from "../table.ts";

const LATENCY_MS = 200;

const SERVER = `const body = JSON.stringify({ choices: [{ message: { role: "assistant", content: "yes" } }] });
const server = require("node:http").createServer((request, response) => {
  request.resume();
  setTimeout(() => response.writeHead(200, { "content-type": "application/json" }).end(body), ${LATENCY_MS});
});
server.keepAliveTimeout = 60_000;
server.listen({ port: 0, host: "127.0.0.1", backlog: 4096 }, () => console.log(server.address().port));
`;

function project(calls: number, atOnce: number, port: number): Folder {
  const common = `import OpenAI from "openai";
const client = new OpenAI({ baseURL: "http://127.0.0.1:${port}/v1", apiKey: "dummy", maxRetries: 0 });
const items = Array.from({ length: ${calls} }, (_, n) => n);
async function ask({ n }) {
  const { choices } = await client.chat.completions.create({ model: "m", messages: [{ role: "user", content: "Question " + n }] });
  return choices[0].message.content;
}
const score = (answers) => answers.filter((answer) => answer === "yes").length;`;
  const folder = new Folder({
    "plan.ts": `import { map, target } from "rmake";
${common}
export const answer = map({ n: items }, ask, { concurrency: ${atOnce} });
export const total = target(() => score(answer.value));
`,
    "script.mjs": `import pLimit from "p-limit";
${common}
const limit = pLimit(${atOnce});
console.log(score(await Promise.all(items.map((n) => limit(ask, { n })))));
`,
  });
  symlinkSync(resolve("node_modules"), join(folder.root, "node_modules"));
  return folder;
}

/** The row of the time, and a row of the memory against `limit`, which gets the script's and gives MiB. */
async function beside(
  bench: Bench,
  calls: number,
  atOnce: number,
  atMost: number,
  limit: (theirs: number) => number,
): Promise<Row[]> {
  const server = spawn(process.execPath, ["-e", SERVER], { env: ENV, stdio: ["ignore", "pipe", "inherit"] });
  try {
    const folder = project(calls, atOnce, Number(await once(server.stdout, "data")));
    const script = [process.execPath, "script.mjs"];
    const [ours, theirs] = bench.compare(
      () => folder.fromScratch(),
      () => folder.time(script),
    );
    strictEqual(folder.read("total"), calls);
    const label = `${count(calls)} calls of ${LATENCY_MS} ms, ${count(atOnce)} at once`;
    const [used, most] = [ours.megabytes!, limit(theirs.megabytes!)];
    const finding = `${used.toFixed(0)} MiB; the script takes ${theirs.megabytes!.toFixed(0)}`;
    return [
      { label, ours, versus: "a script with p-limit", theirs, goal: { atMost } },
      { label: `${label}: memory`, finding, wanted: `≤ ${most.toFixed(0)} MiB`, met: used <= most },
    ];
  } finally {
    if (server.kill()) await once(server, "exit");
  }
}

export const calls: Case = (bench) => beside(bench, bench.size(4000), 50, 1.1, (theirs) => 1.5 * theirs);

export const flood: Case = (bench) => beside(bench, bench.size(100_000, 1000), 1000, 1.25, () => 600e6 / 2 ** 20);
