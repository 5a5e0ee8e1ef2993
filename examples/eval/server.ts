// A stand-in for a chat completions service, on this machine. Its "models" can only add, multiply and compare, and
// like a real service it limits its rate, fails now and then, and refuses some requests for good.
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";

interface ChatRequest {
  model: string;
  messages: { content: string }[];
}

/** What a model replies, unless it refuses. The small one forgets to carry, and only care makes either multiply well. */
function reply({ model, messages: [system, user] }: ChatRequest): string | undefined {
  const judged = /^Expected: (.*)\nAnswer: .*?(\d+)\.?$/.exec(user.content);
  if (judged) return judged[1] === judged[2] ? "YES" : "NO";
  const sum = /(\d+) (plus|times) (\d+)/.exec(user.content);
  if (!sum) return undefined;
  const [left, right, isCareful] = [Number(sum[1]), Number(sum[3]), system.content.includes("step by step")];
  const carries = (left % 10) + (right % 10) > 9;
  const isWrong = sum[2] === "plus" ? model === "small" && carries : !isCareful && right > 9;
  const result = (sum[2] === "plus" ? left + right : left * right) - (isWrong ? 10 : 0);
  return isCareful ? `Step by step, that makes ${result}.` : `${result}`;
}

/** Starts the server on a free port, and gives its URL. It does not keep the process alive. */
export async function startServer(): Promise<string> {
  let count = 0;
  const server = createServer(async (request, response) => {
    const send = (status: number, body: object, headers: object = {}): void =>
      void response.writeHead(status, { "content-type": "application/json", ...headers }).end(JSON.stringify(body));
    const content = reply((await json(request)) as ChatRequest);
    const number = ++count;
    if (number === 30) return send(429, { error: { message: "Rate limit reached" } }, { "retry-after": "1" });
    await sleep(50);
    if (number === 10) return send(500, { error: { message: "The server had an error" } });
    if (content === undefined) return send(400, { error: { message: "This model only does arithmetic" } });
    send(200, { object: "chat.completion", choices: [{ index: 0, message: { role: "assistant", content } }] });
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}/v1`;
}
