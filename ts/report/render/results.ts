import { basename } from "node:path";
import { format, inspect, types } from "node:util";
import type { Show } from "../chunk.ts";
import { type Document, type Live, type Part, liveParts } from "../document.ts";
import { OPTION_LINES } from "../options.ts";
import { reportError } from "../problem.ts";
import { type ChunkOptions, chunkOptions } from "./chunk-options.ts";
import { type Display, asisDisplays, blockDisplays, inlineDisplay } from "./display.ts";
import { withDom } from "./dom.ts";

/** What appears in place of a chunk. */
export interface ChunkResult {
  options: ChunkOptions;
  code?: string;
  displays: Display[];
}

/** What a report's code gave. */
export class Results {
  readonly #options = new Map<Live, ChunkOptions>();
  readonly #displays = new Map<Part, Display[]>();

  /** Runs a report's code. Each value is drawn at once, since a later chunk may change it. */
  async run(document: Document, code: (show: Show) => Promise<void>, defaults: ChunkOptions): Promise<void> {
    this.#readOptions(document, defaults);
    const all = liveParts(document.parts);
    const queue = [...all.filter((live) => !live.inFrontMatter), ...all.filter((live) => live.inFrontMatter)];
    const deferred: (() => Promise<unknown>)[] = [];
    let [logged, thrown]: [string[], Display[]] = [[], []];
    const finish = (value?: unknown): void => {
      const live = queue[this.#displays.size];
      this.#displays.set(live, this.#display(live, value, logged, thrown));
      [logged, thrown] = [[], []];
    };
    const show: Show = Object.assign(finish, {
      log: (...values: unknown[]) => void logged.push(format(...values)),
      fail: (error: unknown) =>
        void thrown.push({ kind: "error", text: isError(error) ? String(error) : inspect(error) }),
      failed: () => thrown.length > 0,
      later: (inline: () => Promise<unknown>) => void deferred.push(inline),
    });
    try {
      await withDom(async () => {
        await code(show);
        for (const inline of deferred) finish(await inline());
      });
    } catch (error) {
      throw withPlace(error, queue[this.#displays.size], document);
    }
  }

  ofChunk(chunk: Live): ChunkResult {
    const options = this.#options.get(chunk)!;
    const code =
      options.include && options.echo ? chunk.code.replace(OPTION_LINES, "").replace(/^\n+/, "").trimEnd() : "";
    return { options, code: code || undefined, displays: this.#displays.get(chunk) ?? [] };
  }

  ofInline(part: Part): Display | undefined {
    return this.#displays.get(part)?.[0];
  }

  #readOptions({ parts }: Document, defaults: ChunkOptions): void {
    for (const part of parts) {
      if (part.kind === "include") this.#readOptions(part.document, defaults);
      else if (part.kind === "chunk") this.#options.set(part, chunkOptions(part, defaults));
    }
  }

  #display(live: Live, value: unknown, logged: string[], thrown: Display[]): Display[] {
    const options = this.#options.get(live);
    if (!options) return [inlineDisplay(value)];
    if (!options.include || !options.output) return [];
    if (!options.asis) return [...blockDisplays(value, options), ...thrown];
    return [...asisDisplays([logged.length > 0 ? logged.join("\n") : undefined, value], options), ...thrown];
  }
}

function isError(value: unknown): value is Error {
  return types.isNativeError(value) || value instanceof Error;
}

// The stack of included code leads only as far as the include, and one from a callback may not reach the report at all.
function withPlace(error: unknown, live: Live | undefined, document: Document): unknown {
  if (!live) return error;
  if (!isError(error)) return reportError(`This code threw ${inspect(error)}, which is not an Error.`, live.place);
  if (live.place.file !== document.name || !error.stack?.includes(basename(document.path))) {
    const message = `${error.message} (in the code at ${live.place.file}:${live.place.line})`;
    Reflect.set(
      error,
      "stack",
      error.stack?.replace(error.message, () => message),
    );
    Reflect.set(error, "message", message);
  }
  return error;
}
