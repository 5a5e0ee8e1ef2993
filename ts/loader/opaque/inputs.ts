// What the load has read so far. An operation takes the part that was read while it ran.
import { AsyncLocalStorage } from "node:async_hooks";
import { statSync } from "node:fs";
import { sep } from "node:path";
import { fileURLToPath } from "node:url";
import { native } from "../../native/addon.ts";
import type { Read } from "../../observe/observation.ts";
import type { Environment } from "../environment.ts";
import type { LoaderOptions } from "../options.ts";
import type { LoadInputs } from "./operation.ts";

/** The lengths of the logs at one moment. */
export interface InputMark {
  readonly contents: number;
  readonly files: number;
  readonly variables: number;
}

/** The module with a top-level `await` for which code is running. Other modules run while it waits. */
export const runningModule: AsyncLocalStorage<object> = new AsyncLocalStorage();

/** Node's functions that give what they read, by module. */
const READERS: Record<string, string[]> = {
  fs: ["readFileSync", "readdirSync"],
  "fs/promises": ["readdir"],
  child_process: ["execSync", "execFileSync", "spawnSync"],
};
/** Those whose content may come only after the operation has ended. */
const LATE_READERS: Record<string, string[]> = { fs: ["readFile", "createReadStream"], "fs/promises": ["readFile"] };

function isAmong(callee: unknown, table: Record<string, string[]>): boolean {
  const { name } = callee as { name: string };
  const has = (module: string): boolean => Reflect.get(process.getBuiltinModule(`node:${module}`)!, name) === callee;
  return Object.entries(table).some(([module, names]) => names.includes(name) && has(module));
}

/** A package's own files count through its version. */
const isOutsidePackages = ({ path }: Read): boolean => !path.includes(`${sep}node_modules${sep}`);

export class InputLog {
  /** The hashes of what Node's own functions gave the project. They count even where files cannot be observed. */
  readonly #contents: { hash: string; module: object | undefined }[] = [];
  /** The reads of each module with an `await`, by place, and `undefined` if it has used an addon, a child or a Worker. */
  readonly #used = new Map<object, Set<number | undefined>>();
  readonly #variables: readonly string[];
  readonly #options: LoaderOptions;
  #mark: InputMark = { contents: 0, files: 0, variables: 0 };

  constructor(environment: Environment, options: LoaderOptions) {
    this.#variables = environment.log;
    this.#options = options;
    if (options.observation) options.observation.onUse = (from) => this.#noteUse(from);
  }

  #noteUse(from: number | undefined): void {
    const module = runningModule.getStore();
    if (!module) return;
    const places = this.#used.get(module) ?? new Set();
    this.#used.set(module, places);
    if (from === undefined) places.add(undefined);
    else for (const { place } of this.#options.observation!.since(from)) places.add(place);
  }

  mark(): InputMark {
    const files = this.#options.observation?.mark() ?? 0;
    const [contents, variables] = [this.#contents.length, this.#variables.length];
    const last = this.#mark;
    if (last.contents === contents && last.files === files && last.variables === variables) return last;
    return (this.#mark = { contents, files, variables });
  }

  /** With the module that `waited`, it leaves out the files that only other modules can have read meanwhile. */
  inputsSince(mark: InputMark, waited?: object): LoadInputs | undefined {
    const now = this.mark();
    if (now.files === mark.files && now.variables === mark.variables) return undefined;
    const used = waited && (this.#used.get(waited) ?? new Set());
    const isOwn = ({ place }: Read): boolean => !used || used.has(undefined) || used.has(place);
    const files = this.#options.observation?.since(mark.files).filter(isOutsidePackages).filter(isOwn) ?? [];
    const variables = [...new Set(this.#variables.slice(mark.variables))];
    return files.length + variables.length > 0 ? { files, variables } : undefined;
  }

  /** Leaves out what other modules read meanwhile, which is a matter of timing. */
  contentsSince(mark: InputMark, module: object | undefined): string[] | undefined {
    if (this.#contents.length === mark.contents) return undefined;
    return this.#contents
      .slice(mark.contents)
      .flatMap((each) => (each.module === module ? each.hash : []))
      .sort();
  }

  /** Notes the first argument of a call of one of Node's functions. */
  noteArgument(callee: unknown, location: unknown): void {
    if (typeof callee !== "function" || !isAmong(callee, LATE_READERS)) return;
    try {
      const path = location instanceof URL ? fileURLToPath(location) : location;
      if (typeof path !== "string" || !statSync(path).isFile()) return;
      this.#add(native.digestFiles([path], { algo: "xxh3_128", seed: 0n, skip: 0 })[0]);
    } catch {
      // The plan's own read will say what is wrong.
    }
  }

  /** Notes the result of such a call. */
  noteResult(callee: unknown, result: unknown): void {
    if (typeof callee !== "function" || !isAmong(callee, READERS)) return;
    const content = (result as { stdout?: unknown } | null)?.stdout ?? result;
    const text = Array.isArray(content) ? JSON.stringify(content.map((entry) => entry?.name ?? entry)) : content;
    const bytes = typeof text === "string" ? Buffer.from(text) : text;
    if (bytes instanceof Uint8Array) this.#add(native.hashBytes(bytes));
  }

  #add(hash: string): void {
    this.#contents.push({ hash, module: runningModule.getStore() });
  }
}
