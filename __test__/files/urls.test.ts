import { execFileSync } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { createServer, type IncomingMessage, type RequestListener } from "node:http";
import * as https from "node:https";
import { type AddressInfo, connect } from "node:net";
import { join } from "node:path";
import { pipeline } from "node:stream";
import { describe, expect, onTestFinished, test } from "vitest";
import { type Rig, rig } from "../rig.ts";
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
  return { origin: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, requests, close, server };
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
  const p = project(`export const url = map({ scheme: ["file", "gs"] }, ({ scheme }) => fileIn(scheme + ":///a"));`);
  expect(await failures(p)).toEqual({
    url_file: expect.stringContaining("new URL("),
    url_gs: expect.stringContaining("`change` trigger"),
  });
});

test("a weak ETag does not hide a changed body", async () => {
  let body = "old";
  const headers = { etag: 'W/"1"', "last-modified": new Date(0).toUTCString() };
  const { origin } = await serve((_, response) => response.writeHead(200, headers).end(body));
  const p = project(fetcher("page", `${origin}/a`));
  await ran(p);
  expect(await ran(p)).toEqual([]);
  body = "new";
  expect(await ran(p)).toEqual(["page"]);
  expect(await p.read("page")).toBe("new");
});

test("a redirect counts by the content that it leads to, which is downloaded only when in doubt", async () => {
  let [id, signature] = ["1", 0];
  const file =
    (name: string): RequestListener =>
    ({ url }, response) =>
      response.setHeader("etag", '"same"').end(`${name} ${new URL(url!, "http://x").searchParams.get("id")}`);
  const [first, second] = [await serve(file("first")), await serve(file("second"))];
  const server = await serve((request, response) => {
    const location = {
      "/query": `/file?id=${id}`,
      "/host": `${(id === "1" ? first : second).origin}/file`,
      "/s3": `${first.origin}/s3?id=${id}&X-Amz-Signature=${signature++}`,
      "/signed": `${first.origin}/signed?id=${id}&ticket=${signature++}`,
    }[request.url!];
    return location ? response.writeHead(302, { location }).end() : file("own")(request, response);
  });
  const names = ["host", "query", "s3", "signed"];
  const p = project(names.map((name) => fetcher(name, `${server.origin}/${name}`)).join(""));
  await ran(p);

  first.requests.length = server.requests.length = 0;
  expect(await ran(p)).toEqual([]);
  const downloads = [...server.requests, ...first.requests].filter(({ method }) => method === "GET");
  expect(downloads.map(({ url }) => url!.split("?")[0])).toEqual(["/signed", "/signed"]);

  id = "2";
  expect(await ran(p)).toEqual(names);
  expect(await Promise.all(names.map((name) => p.read(name)))).toEqual(["second null", "own 2", "first 2", "first 2"]);
});

// `released/store` is what rmake 0.1 made of the plan beside it, with these answers and TMPDIR set.
test("results that rmake 0.1 based on a doubtful ETag stay current, and count by content from then on", async () => {
  let body = "a";
  const proxy = await serve(({ url }, response) => {
    if (url!.endsWith("/moved")) return response.writeHead(302, { location: "/file?id=1" }).end();
    return url!.includes("/file")
      ? response.setHeader("etag", '"1"').end("a")
      : response.setHeader("etag", 'W/"1"').end(body);
  });
  const released = join(import.meta.dirname, "released");
  const env = { http_proxy: proxy.origin, no_proxy: "other.test" };
  const p = rig({ "plan.ts": fs.readFileSync(join(released, "plan.ts.txt")) }, { env });
  fs.cpSync(join(released, "store"), p.path(".rmake"), { recursive: true });
  expect(await ran(p)).toEqual([]);
  body = "b";
  expect(await ran(p)).toEqual(["computed", "weak"]);
});

test("a busy server is asked again, no sooner than it says", async () => {
  const refusals: [number, Record<string, string>?][] = [];
  const times: number[] = [];
  const { origin } = await serve((_, response) => {
    const [status, headers] = refusals.shift() ?? [200, { etag: "1" }];
    times.push(performance.now());
    response.writeHead(status, headers).end();
  });
  const p = project(`export const page = target(() => fileIn("${origin}/a"));`);
  await ran(p);
  refusals.push([503], [502], [500], [429, { "retry-after": "2" }]);
  expect(await ran(p)).toEqual([]);
  expect(times.at(-1)! - times.at(-2)!).toBeGreaterThanOrEqual(2000);

  refusals.push([429, { "retry-after": "3600" }]);
  expect(await failures(p)).toEqual({ page: expect.stringContaining("asks to wait 3600 s") });
});

test("many URLs get through a server's rate limit", async () => {
  let times: number[] = [];
  const { origin, requests } = await serve((_, response) => {
    times = [...times.filter((time) => time > performance.now() - 1000), performance.now()];
    response.writeHead(times.length > 20 ? 429 : 200, { etag: "1" }).end();
  });
  const urls = Array.from({ length: 60 }, (_, n) => `fileIn("${origin}/${n}")`);
  expect(await ran(project(`export const all = target(() => [${urls.join()}].length);`))).toEqual(["all"]);
  // A loaded machine may deliver a few together.
  expect(requests.length).toBeLessThan(70);
});

describe("with TLS", () => {
  /** A server for `name` whose certificate, in the file that it returns, is its own authority. */
  async function serveTls(p: Rig, name: string): Promise<{ port: number; authority: string }> {
    const [key, cert] = [p.path("../key.pem"), p.path("../cert.pem")];
    const subject = ["-subj", "/CN=test", "-addext", `subjectAltName=${name}`];
    const kind = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes"];
    execFileSync("openssl", ["req", "-x509", ...kind, ...subject, "-keyout", key, "-out", cert], { stdio: "ignore" });
    const server = https.createServer({ key: fs.readFileSync(key), cert: fs.readFileSync(cert) }, (_, response) =>
      response.setHeader("etag", "1").end("data"),
    );
    await once(server.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void server.close().closeAllConnections());
    return { port: (server.address() as AddressInfo).port, authority: cert };
  }

  test("NODE_EXTRA_CA_CERTS is trusted, also on a system without certificates, and only for its names", async () => {
    const p = project(`export const page = target(async () => (await fetch(fileIn(process.env.URL!))).text());`);
    const { port, authority } = await serveTls(p, "IP:127.0.0.1");
    Object.assign(p.env, {
      URL: `https://127.0.0.1:${port}/`,
      SSL_CERT_FILE: p.path("none"),
      SSL_CERT_DIR: p.path("none"),
    });
    expect(await failures(p)).toEqual({ page: expect.stringContaining("NODE_EXTRA_CA_CERTS") });
    p.env.NODE_EXTRA_CA_CERTS = authority;
    expect(await ran(p)).toEqual(["page"]);
    p.env.URL = `https://localhost:${port}/`;
    expect(await failures(p)).toEqual({ page: expect.stringMatching(/cannot check.*not valid for name/) });
  });

  test("a proxy gets plain http as whole URLs, and https through a tunnel", async () => {
    const p = project(
      `export const both = target(() => [fileIn("http://data.test/a?b"), fileIn("https://data.test/c")]);`,
    );
    const { port, authority } = await serveTls(p, "DNS:data.test");
    const seen: string[] = [];
    const note = (which: string, { method, url, headers }: IncomingMessage): unknown =>
      seen.push(`${which} ${method} ${url} ${atob(headers["proxy-authorization"]?.slice(6) ?? "")}`.trim());
    const plain = await serve((request, response) => (note("plain", request), response.setHeader("etag", "1").end()));
    const secure = await serve((request, response) => (note("secure", request), response.writeHead(403).end()));
    secure.server.on("connect", (request, client) => {
      note("secure", request);
      client.write("HTTP/1.1 200 OK\r\n\r\n");
      pipeline(client, connect(port, "127.0.0.1"), client, () => {});
    });
    Object.assign(p.env, { all_proxy: secure.origin, no_proxy: "other.test", NODE_EXTRA_CA_CERTS: authority });
    Object.assign(p.env, { http_proxy: plain.origin.replace("//", "//me:p%40ss@"), https_proxy: secure.origin });
    expect(await ran(p)).toEqual(["both"]);
    expect([...new Set(seen)].sort()).toEqual([
      "plain HEAD http://data.test/a?b me:p@ss",
      "secure CONNECT data.test:443",
    ]);
  });
});
