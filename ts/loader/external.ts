import { createRequire } from "node:module";
import { importFile } from "../native/dist.ts";
import { isObject } from "./objects.ts";

const nodeRequire = createRequire(import.meta.filename);

/** What `require` says of an ES module that it cannot load. */
const NEEDS_IMPORT = ["ERR_REQUIRE_ESM", "ERR_REQUIRE_ASYNC_MODULE", "ERR_REQUIRE_CYCLE_MODULE"];

/** Where an external module comes from: a function that supplies it, or a file that Node loads. */
export type Supplier = (() => unknown) | { path: string; esm: boolean };

/** A module that is not the project's: a package, one of Node's, or rmake itself. */
export class External {
  /** The specifier that names it. */
  readonly id: string;
  /** Set for an installed package, whose version counts. */
  readonly package?: { name: string; version: string };
  exports: unknown;
  isLoaded = false;
  /** Whether it is imported only for what it does, as `import "dayjs/locale/de"` is. */
  isPlugin = false;
  namespace?: object;
  readonly #supplier: Supplier;
  readonly #onLoad: (exports: object) => void;

  constructor(id: string, supplier: Supplier, installed: External["package"], onLoad: (exports: object) => void) {
    this.id = id;
    this.package = installed;
    this.#supplier = supplier;
    this.#onLoad = onLoad;
  }

  /** Loads it. Where that takes a promise and `canWait` allows one, returns it. */
  load(canWait: boolean): Promise<void> | undefined {
    const supplier = this.#supplier;
    if (this.isLoaded) return undefined;
    if (typeof supplier === "function") return this.#loaded(supplier());
    if (!(supplier.esm && canWait)) {
      try {
        return this.#loaded(nodeRequire(supplier.path));
      } catch (error) {
        if (!canWait || !NEEDS_IMPORT.includes((error as NodeJS.ErrnoException | undefined)?.code ?? "")) throw error;
      }
    }
    return importFile(supplier.path).then((exports) => this.#loaded(exports));
  }

  #loaded(exports: unknown): undefined {
    this.exports = exports;
    this.isLoaded = true;
    if (isObject(exports)) this.#onLoad(exports);
  }
}
