// Finds a project's store, and opens it for a run.
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { native } from "../native/addon.ts";
import type { StoreSnapshot } from "../native/binding.d.ts";
import { fromCore } from "../native/json.ts";
import { type ErrorData, interruption, RmakeError } from "../protocol/errors.ts";

const RETRY_MS = 100;

/** The run that has a store. */
export interface Holder {
  pid?: number;
  host?: string;
  since?: number;
}

export interface Waiting {
  /** False: fail if another run has the store. */
  wait: boolean;
  signal?: AbortSignal;
  onWait(holder: Holder): void;
}

export class Stores {
  readonly #root: string;
  /** From the flag or the option of `open`. */
  readonly given?: string;
  #temporary?: string;

  constructor(root: string, given?: string) {
    this.#root = root;
    this.given = given === undefined || given === "memory" ? given : resolve(given);
  }

  /** `configured` is the plan's `store`. The `memory` store is a temporary folder that lasts until `close`. */
  dir(configured?: string): string {
    const store = this.given ?? configured ?? ".rmake";
    return store === "memory"
      ? (this.#temporary ??= mkdtempSync(join(tmpdir(), "rmake-")))
      : resolve(this.#root, store);
  }

  /** Opens the store that the plan most likely has, while it loads. A failure shows again when it is opened in earnest. */
  guess(forWriting: boolean): { dir: string; store: StoreSnapshot } | undefined {
    const dir = this.dir();
    try {
      return existsSync(join(dir, ".gitignore"))
        ? { dir, store: new native.StoreSnapshot(dir, forWriting) }
        : undefined;
    } catch {
      return undefined;
    }
  }

  async open(dir: string, forWriting: boolean, { wait, signal, onWait }: Waiting): Promise<StoreSnapshot> {
    for (let isFirst = true; ; isFirst = false) {
      const store = new native.StoreSnapshot(dir, forWriting);
      const held = store.holder();
      if (!held) return store;
      const [holder, error] = fromCore<[Holder, ErrorData]>(held);
      if (!wait) throw new RmakeError(error);
      if (isFirst) onWait(holder);
      await sleep(RETRY_MS);
      if (signal?.aborted) throw interruption();
    }
  }

  close(): void {
    if (this.#temporary) rmSync(this.#temporary, { recursive: true, force: true });
    this.#temporary = undefined;
  }
}
