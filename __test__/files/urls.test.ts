import { once } from "node:events";
import * as fs from "node:fs";
import { createServer, type IncomingMessage, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { failures, project, ran } from "./support.ts";

async function serve(answer: RequestListener) {
  const requests: IncomingMessage[] = [];
  const server = createServer((request, response) => {
    requests.push(request);
    answer(request, response);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const close = (): void => server.close().closeAllConnections();
  onTestFinished(close);
  return { origin: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, requests, close };
}

const fetcher = (name: string, url: string): string =>
  `export const ${name} = target(async () => (await fetch(fileIn("${url}"))).text());\n`;

test("a URL counts by its ETag, else its date, else its content, and only that needs a download", async () => {
  let version = 1;
  const server = await serve(({ url, method }, response) => {
    if (url === "/moved") return response.writeHead(302, { location: "/etag" }).end();
    if (url === "/getOnly" && method === "HEAD") return response.writeHead(405).end();
    if (url === "/etag" || url === "/getOnly") response.setHeader("etag", `"${version}"`);
    if (url === "/dated") response.setHeader("last-modified", new Date(version * 1e9).toUTCString());
    return response.end(`version ${version}`);
  });
  const names = ["bare", "dated", "etag", "getOnly", "moved"];
  const p = project(names.map((name) => fetcher(name, `${server.origin}/${name}`)).join(""));
  expect(await ran(p)).toEqual(names);

  server.requests.length = 0;
  expect(await ran(p)).toEqual([]);
  const downloads = server.requests.filter(({ method }) => method === "GET").map(({ url }) => url);
  expect(downloads.sort()).toEqual(["/bare", "/getOnly"]);

  version = 2;
  expect(await ran(p)).toEqual(names);
  expect(await p.read("moved")).toBe("version 2");
});

test("a computed URL is checked on the next run", async () => {
  const etags: Record<string, string> = { "/1": "a", "/2": "a" };
  const { origin } = await serve(({ url }, response) => response.setHeader("etag", etags[url!]).end());
  const p = project(`export const page = map({ n: [1, 2] }, ({ n }) => fileIn("${origin}/" + n).length);`);
  await ran(p);
  etags["/2"] = "b";
  expect(await ran(p)).toEqual(["page_2"]);
});

test("a server that is gone fails the target, which keeps its value", async () => {
  const server = await serve((_, response) => response.setHeader("etag", "1").end("data"));
  const p = project(fetcher("remote", `${server.origin}/a`) + "export const local = target(() => 1);");
  await ran(p);
  server.close();
  expect(await failures(p)).toEqual({ remote: expect.stringContaining(`${server.origin}/a`) });
  expect((await p.run(["outdated", "--check"])).code).toBe(1);
  expect(await p.read("remote")).toBe("data");
});

test("headers reach their own origin only, and are neither stored nor printed", async () => {
  const secret = "Bearer 5ecre7-t0ken";
  const mirror = await serve((_, response) => response.setHeader("etag", "1").end());
  const server = await serve(({ headers, url }, response) => {
    if (headers.authorization !== secret || url === "/private/gone") response.writeHead(401).end();
    else response.writeHead(307, { location: `${mirror.origin}/private/a` }).end();
  });
  const p = project(`export default defineConfig({
  headers: { "${server.origin}/private/": { Authorization: process.env.TOKEN! } },
});
export const found = target(() => fileIn("${server.origin}/private/a"));
export const gone = target(() => fileIn("${server.origin}/private/gone"));
export const beside = target(() => fileIn("${server.origin}/public/a"));`);
  p.env.TOKEN = secret;
  const refused = expect.stringContaining("401");
  expect(await failures(p, ["--log", "run.log"])).toEqual({ gone: refused, beside: refused });
  expect(mirror.requests.map(({ headers }) => headers.authorization ?? "none")).toContain("none");
  expect(mirror.requests.filter(({ headers }) => headers.authorization)).toEqual([]);

  const written = fs.readdirSync(p.root, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  for (const { parentPath, name } of written)
    expect(fs.readFileSync(join(parentPath, name)).includes("5ecre7"), name).toBe(false);
  expect(JSON.stringify(await p.run(["diagnose", "gone"]))).not.toContain("5ecre7");
});

test("a URL that cannot be checked is refused, and not taken for a missing file", async () => {
  const p = project(`export const url = map({ scheme: ["file", "s3"] }, ({ scheme }) => fileIn(scheme + ":///a"));`);
  expect(await failures(p)).toEqual({
    url_file: expect.stringContaining("new URL("),
    url_s3: expect.stringContaining("`change` trigger"),
  });
});
