import { AsyncLocalStorage } from "node:async_hooks";
import { parseHTML } from "linkedom";
import { makeCanvas } from "./canvas.ts";

type Globals = Record<(typeof NAMES)[number], unknown>;

interface Doms {
  current: AsyncLocalStorage<Globals>;
  running: number;
  /** The globals that were not there before. */
  defined: (keyof Globals)[];
}

const NAMES = ["window", "document"] as const;

// Reports and `svg` are in different bundles, and may run at once.
const shared = globalThis as Record<symbol, Doms | undefined>;
const doms = (shared[Symbol.for("rmake.doms")] ??= { current: new AsyncLocalStorage(), running: 0, defined: [] });
const { current } = doms;

/**
 * Runs `code` with the globals `window` and `document`, which Plot and d3 look for. Other commands on this thread see
 * them as undefined meanwhile. A DOM that the plan has set up is left alone.
 */
export async function withDom<T>(code: () => Promise<T>): Promise<T> {
  if (doms.running++ === 0) defineGlobals();
  try {
    const document = makeDocument();
    // Plot shifts its drawings by half a pixel on a coarse screen.
    return await current.run({ window: { document, devicePixelRatio: 2 }, document }, code);
  } finally {
    if (--doms.running === 0) removeGlobals();
  }
}

function defineGlobals(): void {
  doms.defined = NAMES.filter((name) => !(name in globalThis));
  for (const name of doms.defined) {
    Object.defineProperty(globalThis, name, {
      configurable: true,
      get: () => current.getStore()?.[name],
      set(value: unknown): void {
        Object.assign(current.getStore() ?? {}, { [name]: value });
      },
    });
  }
}

function removeGlobals(): void {
  for (const name of doms.defined) Reflect.deleteProperty(globalThis, name);
  current.disable();
}

function makeDocument(): Document {
  const { document } = parseHTML("<!doctype html><html><head></head><body></body></html>");
  const create = document.createElement.bind(document);
  const createElement = (tag: string): unknown => (tag === "canvas" ? makeCanvas() : create(tag));
  return Object.defineProperty(document, "createElement", { value: createElement });
}
