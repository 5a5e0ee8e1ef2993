import { resolve } from "node:path";
import type { BuildOptions, Plugin } from "esbuild";

// Ink imports this package for debugging only, and it is not installed.
const withoutDevtools: Plugin = {
  name: "without-devtools",
  setup(bundler) {
    bundler.onResolve({ filter: /^react-devtools-core$/ }, ({ path }) => ({ path, namespace: "empty" }));
    bundler.onLoad({ filter: /./, namespace: "empty" }, () => ({ contents: "export default {}" }));
  },
};

// Ink measures every character. rmake's `width` sets up the Unicode tables only for text that needs them.
const withQuickWidth: Plugin = {
  name: "quick-width",
  setup(bundler) {
    bundler.onResolve({ filter: /^string-width$/ }, ({ importer }) =>
      importer.includes("node_modules") ? { path: resolve("ts/ui/view/width.ts") } : undefined,
    );
  },
};

/** The options of the live view's bundle, made cheap to load: it takes its time from the run that it shows. */
export function leanInk(options: BuildOptions): BuildOptions {
  // Yoga would load Node's whole HTTP client to read its own `data:` URL.
  const define = { ...options.define, fetch: "undefined" };
  return { ...options, define, minify: true, plugins: [withoutDevtools, withQuickWidth] };
}
