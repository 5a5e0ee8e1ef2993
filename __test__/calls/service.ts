// A service on this machine that limits, fails and stalls as a test tells it to, and plans that call it.
import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { onTestFinished } from "vitest";
import { type Files, type Rig, rig, until } from "../rig.ts";

/** One request. It stays open until it is answered. */
export interface Request {
  /** The path, without its first slash. */
  item: string;
  /** 1 for the first request of this item. */
  number: number;
  at: number;
  headers: IncomingHttpHeaders;
  answer(status?: number, headers?: Record<string, string>, body?: string): void;
}

export class Service {
  url: string = "";
  readonly requests: Request[] = [];
  readonly open: Set<Request> = new Set();
  mostOpen: number = 0;
  /** What happens to a new request. */
  handle: (request: Request) => unknown = (request) => request.answer();

  /** The items that were asked for since the last call, sorted. */
  take(): string[] {
    return this.requests
      .splice(0)
      .map(({ item }) => item)
      .sort();
  }

  /** Holds requests until `count` are open, and then answers those and all later ones. */
  gather(count: number): void {
    this.handle = () => {
      if (this.open.size < count) return;
      this.handle = (request) => request.answer();
      for (const request of this.open) request.answer();
    };
  }

  /** Resolves once `count` requests are open. */
  async holding(count: number): Promise<Request[]> {
    await until(
      () => this.open.size >= count,
      () => `${count} open requests, with ${this.open.size}`,
    );
    return [...this.open];
  }

  receive(path: string, headers: IncomingHttpHeaders, response: ServerResponse): void {
    const item = decodeURIComponent(path.slice(1));
    const request: Request = {
      item,
      number: this.requests.filter((earlier) => earlier.item === item).length + 1,
      at: performance.now(),
      headers,
      answer: (status = 200, more = {}, body = item.toUpperCase()) => {
        this.open.delete(request);
        response.writeHead(status, more).end(body);
      },
    };
    response.on("close", () => this.open.delete(request));
    this.requests.push(request);
    this.mostOpen = Math.max(this.mostOpen, this.open.add(request).size);
    this.handle(request);
  }
}

export async function startService(): Promise<Service> {
  const service = new Service();
  const server = createServer((request, response) => service.receive(request.url!, request.headers, response));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  service.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return service;
}

/** A service, and a plan in which `call(item, signal?)` gives its answer or throws its `Response`. */
export async function calling(body: string, files: Files = {}, link: string[] = []): Promise<[Rig, Service]> {
  const service = await startService();
  const head = `import * as fs from "node:fs";
import { threadId } from "node:worker_threads";
import { combine, cross, defineConfig, fileIn, ignore, map, pool, reduce, report, secret, target } from "rmake";
const json = (path) => JSON.parse(fs.readFileSync(fileIn(path), "utf8"));
const range = (length) => Array.from({ length }, (_, n) => n);
const thread = () => ignore(() => process.pid + ":" + threadId);
const SERVICE = ${JSON.stringify(service.url)};
async function call(item, signal) {
  const response = await fetch(SERVICE + "/" + encodeURIComponent(item), { signal });
  if (!response.ok) throw response;
  return response.text();
}
`;
  return [rig({ "plan.ts": head + body, ...files }, { link }), service];
}
