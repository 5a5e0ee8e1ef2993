import { createRequire } from "node:module";
import { importFile } from "../native/dist.ts";

const nodeRequire = createRequire(import.meta.filename);

/** What `require` says of an ES module that it cannot load. */
const NEEDS_IMPORT = ["ERR_REQUIRE_ESM", "ERR_REQUIRE_ASYNC_MODULE", "ERR_REQUIRE_CYCLE_MODULE"];

/** Where an external module comes from: a function that supplies it, or a file that Node loads. */
export type Supplier = (() => unknown) | { path: string; esm: boolean };

/** Told when a module starts to load. It gives what to call once the module has its exports. */
export type LoadWatcher = (module: External) => () => void;

/** A module that is not the project's: a package, one of Node's, or rmake itself. */
export class External {
  /** The specifier that names it. */
  readonly id: string;
  /** Set for an installed package, whose version counts. */
  readonly package?: { name: string; version: string; folder: string };
  exports: unknown;
  isLoaded = false;
  /** Whether it is imported only for what it does, as `import "dayjs/locale/de"` is. */
  isPlugin = false;
  namespace?: object;
  readonly #supplier: Supplier;
  readonly #watch: LoadWatcher;

  constructor(id: string, supplier: Supplier, installed: External["package"], watch: LoadWatcher) {
    this.id = id;
    this.package = installed;
    this.#supplier = supplier;
    this.#watch = watch;
  }

  /** Loads it. Where that takes a promise and `canWait` allows one, returns it. */
  load(canWait: boolean): Promise<void> | undefined {
    const supplier = this.#supplier;
    if (this.isLoaded) return undefined;
    const done = this.#watch(this);
    const loaded = (exports: unknown): undefined => {
      [this.exports, this.isLoaded] = [exports, true];
      done();
    };
    if (typeof supplier === "function") return loaded(supplier());
    if (!(supplier.esm && canWait)) {
      try {
        return loaded(nodeRequire(supplier.path));
      } catch (error) {
        if (!canWait || !NEEDS_IMPORT.includes((error as NodeJS.ErrnoException | undefined)?.code ?? "")) throw error;
      }
    }
    return importFile(supplier.path).then(loaded);
  }
}
