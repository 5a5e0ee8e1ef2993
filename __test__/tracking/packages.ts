// Small installed packages for the tests.

/** An installed package of the kinds of things that packages export. */
export const KIT: Record<string, string> = {
  "node_modules/kit/package.json": '{ "name": "kit", "version": "1.0.0", "type": "module", "exports": "./index.js" }',
  "node_modules/kit/index.js": `export const twice = (x) => x * 2;
export const thrice = (x) => x * 3;
export function memoize(f) {
  const seen = new Map();
  return (x) => (seen.has(x) || seen.set(x, f(x)), seen.get(x));
}
export class Client {
  #base;
  id = Math.random();
  constructor(base) { this.#base = base; }
  rebase(base) { this.#base = base; return this; }
  swap(base) { const old = this.#base; this.#base = base; return old; }
  async load(base) { return { old: this.swap(base) }; }
  shifted(by) { return new Client(this.#base + by); }
  get(x) { return this.#base + x; }
}
export const connect = (base) => ({ id: Math.random(), get: (x) => base + x });
export const counter = (sum = 0) => (x) => (sum += x);
export const defaults = (into, from) => Object.assign(into, from);
export const set = defaults;
export const clients = (...bases) => bases.map((base) => new Client(base));
`,
};

/** An installed CommonJS package. */
export const installed = (name: string, code: string, manifest: object = {}): Record<string, string> => ({
  [`node_modules/${name}/package.json`]: JSON.stringify({ name, version: "1.0.0", ...manifest }),
  [`node_modules/${name}/index.js`]: code,
});
