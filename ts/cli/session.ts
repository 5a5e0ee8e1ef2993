import { isAbsolute, relative, sep } from "node:path";
import type { ErrorData } from "../protocol/errors.ts";
import type { ParamValues } from "../protocol/experiments.ts";
import { openLocal } from "../project/local.ts";
import type { LocalProject } from "../project/types.ts";
import { Channel } from "../ui/channel.ts";
import { errorLines } from "../ui/problems.ts";
import { asArgument, safe, safeJson } from "../ui/text.ts";
import { jsonPieces } from "./formats/json.ts";
import { readParamsFile } from "./params.ts";
import { Interrupts } from "./interrupts.ts";

/** The flags that every command takes. Paths are absolute. */
export interface CommonFlags {
  file?: string;
  store?: string;
  json?: boolean;
  set?: ParamValues;
  params?: string;
}

/** One call of the command line: its streams, its project and its exit status. */
export class Session {
  readonly out: Channel = new Channel(process.stdout);
  readonly err: Channel = new Channel(process.stderr);
  readonly interrupts: Interrupts = new Interrupts();
  flags: CommonFlags = {};
  status: number = 0;
  /** Whether standard output is a stream of events, which an error then joins. */
  streaming: boolean = false;
  /** Where the user is; opening the project moves to its root. */
  #origin?: string;
  #project?: LocalProject;

  /** The project, opened on first use. */
  get project(): LocalProject {
    this.#origin ??= process.cwd();
    const { file, store, set, params: path } = this.flags;
    const paramsFile = path === undefined ? path : { path, read: () => readParamsFile(path, this.shown(path)) };
    return (this.#project ??= openLocal(file, { store, params: set, paramsFile }));
  }

  /** Uses the project, and then returns to the user's folder, from which the flags still to be parsed name paths. */
  async beforeParsing<T>(use: (project: LocalProject) => Promise<T>): Promise<T> {
    const origin = process.cwd();
    try {
      return await use(this.project);
    } finally {
      await this.close();
      this.#project = undefined;
      process.chdir(origin);
    }
  }

  /** Prints a command's result: as it is with `--json`, else the lines that `forPeople` makes of it. */
  async show<T>(result: T, forPeople: (result: T) => Iterable<string>): Promise<void> {
    if (!this.flags.json) return this.out.lines(forPeople(result));
    await this.out.pour(jsonPieces(result, "omit"));
    this.out.write("\n");
  }

  /** Prints one event as a line of JSON. */
  emit(event: object): void {
    this.out.write(`${safeJson(JSON.stringify(event))}\n`);
  }

  /** Tells the user something that is not the result. */
  note(text: string): void {
    // On a terminal both streams meet, and the result comes first.
    this.out.send();
    this.err.lines([text]);
  }

  /** Prints an error. */
  report(error: ErrorData): void {
    if (this.streaming) this.emit({ type: "error", time: Date.now(), error });
    this.err.lines(errorLines(this.err, error));
  }

  /** The flags that gave parameters, each after a space, for a command that the user may copy. */
  get paramFlags(): string {
    const { set = {}, params } = this.flags;
    const settings = Object.entries(set).map(
      ([name, value]) => ` --set ${asArgument(name)}=${asArgument(String(value))}`,
    );
    return (params ? ` --params ${asArgument(this.shown(params))}` : "") + settings.join("");
  }

  /** A path as the user would type it. */
  shown(path: string): string {
    if (!isAbsolute(path)) return safe(path);
    const near = relative(this.#origin ?? process.cwd(), path);
    return safe(near.startsWith(`..${sep}..${sep}`) ? path : near || ".");
  }

  async close(): Promise<void> {
    await this.#project?.close();
  }
}
