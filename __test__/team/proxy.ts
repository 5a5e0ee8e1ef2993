import { once } from "node:events";
import { createServer, type IncomingMessage, request, type RequestListener, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";

/** Serves on loopback until the test ends, and gives the origin. */
export async function serve(listener: RequestListener): Promise<string> {
  const server = createServer(listener);
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** A request on its way to the server. */
export interface Exchange {
  /** The method and the path, as in `GET /bucket/key`. */
  line: string;
  response: ServerResponse;
  /** Passes the request on, and gives the server's answer. */
  ask(): Promise<{ status: number; headers: IncomingMessage["headers"]; body: Buffer }>;
  /** Passes the request on, and the answer back. */
  pass(): Promise<void>;
}

/** Stands between rmake and the S3 server, notes each request, and lets a test meddle. */
export class FaultProxy {
  origin = "";
  readonly requests: string[] = [];
  /** Returns false to leave a request alone. */
  fault?: (exchange: Exchange) => unknown;

  static async before(server: string): Promise<FaultProxy> {
    const proxy = new FaultProxy();
    proxy.origin = await serve((incoming, response) => {
      proxy.handle(server, incoming, response).catch(() => response.destroy());
    });
    return proxy;
  }

  private async handle(server: string, incoming: IncomingMessage, response: ServerResponse): Promise<void> {
    const { method, url, headers } = incoming;
    const [line, sent] = [`${method} ${url!.split("?")[0]}`, await buffer(incoming)];
    const ask: Exchange["ask"] = async () => {
      const outgoing = request(server + url, { method, headers, agent: false }).end(sent);
      const [answer] = (await once(outgoing, "response")) as [IncomingMessage];
      return { status: answer.statusCode!, headers: answer.headers, body: await buffer(answer) };
    };
    const pass = async (): Promise<void> => {
      const answer = await ask();
      response.writeHead(answer.status, answer.headers).end(answer.body);
    };
    this.requests.push(line);
    if (!this.fault || (await this.fault({ line, response, ask, pass })) === false) await pass();
  }
}
