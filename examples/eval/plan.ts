// Which model, with which prompt, answers the most questions correctly?
//
// Needs: npm install openai
// The calls go to the stand-in of server.ts. For a real service, set EVAL_URL and OPENAI_API_KEY, and name its models.
import { readFileSync } from "node:fs";
import OpenAI from "openai";
import { combine, cross, fileIn, map, pool, report, secret, target } from "rmake";
import { startServer } from "./server.ts";

interface Case {
  question: string;
  expected: string;
}

const models = ["small", "large"];
const judgeModel = "large";
const prompts = {
  brief: "Answer with the result alone.",
  careful: "Work step by step, then give the result.",
};
const rubric = "Does the answer give the expected result? Reply YES or NO.";

const service = process.env.EVAL_URL;
const apiKey = secret("OPENAI_API_KEY", "none");
let client: Promise<OpenAI> | undefined;

// rmake retries, so that every try counts against the pool's limits.
async function connect(): Promise<OpenAI> {
  return new OpenAI({ baseURL: service ?? (await startServer()), apiKey, maxRetries: 0 });
}

async function chat(model: string, system: string, user: string, signal: AbortSignal): Promise<string> {
  const messages = [
    { role: "system" as const, content: system },
    { role: "user" as const, content: user },
  ];
  const openai = await (client ??= connect());
  const completion = await openai.chat.completions.create({ model, messages }, { signal });
  return completion.choices[0].message.content ?? "";
}

// Answers and verdicts share one limit. A 429 with Retry-After pauses them all.
const api = pool({ concurrency: 20, perMinute: 3000 });
const calls = {
  pool: api,
  timeout: 60,
  retries: 5,
  backoff: 0.5,
  retryIf: (error: unknown) =>
    !(error instanceof OpenAI.BadRequestError || error instanceof OpenAI.AuthenticationError),
  allowFailures: 10,
};

export const cases = target((): Case[] => JSON.parse(readFileSync(fileIn("cases.json"), "utf8")));

// `key` names all that an answer depends on. Correct a case's `expected`, and only its verdicts are paid for again.
export const answer = cross(
  { model: models, prompt: ["brief", "careful"] as const, item: cases },
  ({ model, prompt, item }, { signal }) => chat(model, prompts[prompt], item.question, signal),
  { ...calls, key: ({ model, prompt, item }) => [service, model, prompts[prompt], item.question] },
);

export const verdict = map(
  { answer },
  async ({ answer, item }, { signal }) => {
    const reply = await chat(judgeModel, rubric, `Expected: ${item.expected}\nAnswer: ${answer}`, signal);
    return /^\W*yes\b/i.test(reply);
  },
  {
    ...calls,
    key: ({ model, prompt, item, answer }) => [
      service,
      judgeModel,
      rubric,
      model,
      prompt,
      item.question,
      item.expected,
      answer,
    ],
  },
);

export const score = combine(verdict, ["model", "prompt"], (verdicts, { model, prompt }) => ({
  model,
  prompt,
  judged: verdicts.length,
  correct: verdicts.filter(Boolean).length,
}));

export const summary = report("report.md", "out/report.html");
