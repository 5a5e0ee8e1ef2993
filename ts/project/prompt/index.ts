// `rmake repl`: a prompt over the plan and its stored results.
import { readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname } from "node:path";
import { inspect } from "node:util";
import { openAttempt } from "../../plan/attempt.ts";
import type { ParamValues } from "../../protocol/experiments.ts";
import { newSnapshot } from "../../native/sources.ts";
import { native } from "../../native/addon.ts";
import { type LoadedPlan, loadPlan } from "../../trace/load.ts";
import { generator } from "../../worker/random.ts";
import { silently } from "../caller-thread.ts";
import { complete, isName } from "./complete.ts";
import { compile, type Entry, run, thrownText } from "./evaluate.ts";
import { Input } from "./input.ts";
import { Replay } from "./replay.ts";
import { Results, type Source } from "./results.ts";
import { Scope } from "./scope.ts";

const TOP_LEVEL = "rmake.top-level";
const HELP = `Each target's name is its stored value, and read("any name") gives one too. The plan's helpers and imports are here.
Types, await and import work, and _ is the last answer. Tab completes. Ctrl-D or .exit leaves.`;

/** Each name, with a statement that imports it. */
type Imports = [string, string][];
type TopLevel = [
  importFrom: (specifier: unknown) => Promise<object>,
  require: unknown,
  Imports,
  ...[string, () => unknown][],
];

export interface PromptOptions extends Source {
  planFile: string;
  params?: ParamValues;
  /** The target or member whose command is to be replayed. */
  name?: string;
  /** Where answers go, and all else. */
  print(text: string): void;
  tell(text: string): void;
  colours: boolean;
}

/** A module's variables cannot be reached from outside, so the plan is loaded with one more statement that hands them over. */
function withTopLevel(file: string, snapshot: number): string | undefined {
  const { module } = JSON.parse(native.analyseModule(snapshot, dirname(file), file)) as { module?: { source: string } };
  // The plan's own load says what is wrong with it.
  if (!module) return undefined;
  const { source } = module;
  const [names, imports] = JSON.parse(native.topLevelNames(file, source)) as [string[], Imports];
  const getters = names.map((name) => `[${JSON.stringify(name)}, () => ${name}]`);
  return `${source}\n;globalThis[Symbol.for("${TOP_LEVEL}")] = [(name) => import(name), require, ${JSON.stringify(imports)}, ${getters.join()}];\n`;
}

class Prompt {
  readonly #options: PromptOptions;
  readonly #plan: LoadedPlan;
  readonly #results: Results;
  readonly #scope: Scope;
  readonly #imports: Map<string, string>;
  readonly #usesItems: boolean;
  hasFailed: boolean = false;

  constructor(options: PromptOptions, plan: LoadedPlan) {
    [this.#options, this.#plan] = [options, plan];
    this.#results = new Results(plan, options);
    const [importFrom, requireFrom, imports, ...variables] = Reflect.get(globalThis, Symbol.for(TOP_LEVEL)) as TopLevel;
    const scope = (this.#scope = new Scope(this.#results, importFrom));
    this.#imports = new Map(imports);
    scope.set("require", requireFrom);
    for (const [name, get] of variables) scope.defineVariable(name, get);
    for (const name of this.#results.declarations.keys()) if (isName(name)) scope.defineTarget(name);
    this.#usesItems = plan.loader.files().some(mentionsEntries);
    openAttempt(this.#results, () => {});
  }

  report(error: unknown): void {
    this.hasFailed = true;
    this.#options.tell(thrownText(error, (stack) => this.#plan.loader.mapStack(stack).stack));
  }

  async replay(name: string): Promise<void> {
    await this.#results.refresh(true);
    const replay = new Replay(this.#results, name);
    await replay.enter(this.#scope).catch((error: unknown) => this.report(error));
    this.#options.tell(`As the command of ${replay.name}, with its seed and with ${replay.added.join(", ")}.`);
  }

  async serve(): Promise<boolean> {
    const scope = this.#scope;
    const start = (name: string, next?: string): unknown => {
      scope.prepare([], [name]);
      return scope.holderOf(name, next, () => Reflect.get(name in scope.object ? scope.object : globalThis, name));
    };
    const input = new Input((line) =>
      complete(line, line.includes(".") ? Object.keys(scope.object) : scope.names(), start),
    );
    if (input.isTerminal) this.#options.tell("Each target's name is its stored value. Type .help for more.");
    for (let entry = await input.next(); entry; entry = await input.next()) {
      if (entry.type === "help") this.#options.tell(HELP);
      else await this.#answer(entry, input).catch((error: unknown) => this.report(error));
    }
    input.close();
    return input.isTerminal || !this.hasFailed;
  }

  async #answer(entry: Entry, input: Input): Promise<void> {
    if (entry.type !== "script") throw new SyntaxError(entry.message);
    await this.#results.refresh(this.#usesItems || this.#scope.isReplay || /entries|failures/.test(entry.code));
    this.#scope.prepare(entry.declared, entry.globals);
    for (const name of entry.globals) await this.#importIfMissing(name);
    await this.#scope.fetch(entry.globals);
    const answer = await new Promise<unknown[]>((resolve, reject) => {
      const stalled = (): void => reject(new Error("It awaits a promise that can never settle."));
      input.onInterrupt = () => reject(new Error("Interrupted. Its work may go on."));
      process.once("beforeExit", stalled);
      const running = input.cooked(() => run(entry.code, this.#scope.object));
      running.finally(() => process.off("beforeExit", stalled)).then(resolve, reject);
    }).finally(() => (input.onInterrupt = undefined));
    if (answer[0] === undefined && !(input.isTerminal && answer.length > 0)) return;
    this.#scope.remember(answer[0]);
    this.#options.print(inspect(answer[0], { colors: this.#options.colours, depth: 4 }));
  }

  /** An import that the plan never uses is not loaded with it. Node's own modules need none, as at its prompt. */
  async #importIfMissing(name: string): Promise<void> {
    if (name in this.#scope.object) return;
    const builtIn = isBuiltin(name) && !(name in globalThis) ? `import ${name} from "node:${name}"` : undefined;
    const statement = this.#imports.get(name) ?? builtIn;
    const entry = statement === undefined ? undefined : compile(statement);
    if (entry?.type !== "script") return;
    this.#scope.prepare(entry.declared, []);
    await run(entry.code, this.#scope.object);
  }

  async close(): Promise<void> {
    await this.#results.close();
  }
}

function mentionsEntries(file: string): boolean {
  try {
    return /\.(?:entries\(\s*\)|failures\b)/.test(readFileSync(file, "utf8"));
  } catch {
    return false;
  }
}

/** Serves the prompt until its input ends. False if that was a pipe, and an entry failed. */
export async function prompt(options: PromptOptions): Promise<boolean> {
  const { planFile, params, name } = options;
  // The top level draws what it draws in a run.
  const { random } = Math;
  Math.random = generator(0);
  const request = { planFile, params, snapshot: newSnapshot() };
  const plan = await silently(() => loadPlan(request, { source: withTopLevel(planFile, request.snapshot) }));
  Math.random = random;
  const served = new Prompt(options, plan);
  for (const event of ["uncaughtException", "unhandledRejection"] as const)
    process.on(event, (error: unknown) => served.report(error));
  try {
    if (name !== undefined) await served.replay(name);
    return await served.serve();
  } finally {
    await served.close();
  }
}
