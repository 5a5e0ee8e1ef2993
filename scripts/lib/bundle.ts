import { existsSync, mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join, parse } from "node:path";
import { build, type BuildOptions, type Plugin } from "esbuild";
import { leanInk } from "./ink.ts";
import { readJson, ScriptError } from "./shell.ts";

/** For each bundle, the files it was made from and their sizes and times then. */
type Ledger = Record<string, Record<string, string>>;

const LEDGER = "dist/.inputs.json";
const SETTINGS = ["scripts/lib/bundle.ts", "scripts/lib/ink.ts", "tsconfig.json", "package.json"];

const production = { "process.env.NODE_ENV": '"production"' };

// Commander starts a program only for a subcommand in a file of its own. rmake has none, and the module is slow to load.
const leanCommander: Plugin = {
  name: "lean-commander",
  setup(bundler) {
    bundler.onResolve({ filter: /^node:child_process$/ }, ({ path, importer }) =>
      /node_modules[\\/]commander[\\/]/.test(importer) ? { path, namespace: "unused" } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: "unused" }, () => ({ contents: "" }));
  },
};

function nodeOptions(entry: string): BuildOptions {
  const { name, ext } = parse(entry);
  const external = Object.keys(readJson<{ peerDependencies: object }>("package.json").peerDependencies);
  const common: BuildOptions = { entryPoints: [entry], platform: "node", target: "node20", external };
  if (ext === ".mts") {
    const js =
      'import { createRequire as __require_at } from "node:module";\nconst require = __require_at(import.meta.url);';
    const esm: BuildOptions = {
      ...common,
      outfile: `dist/${name}.mjs`,
      format: "esm",
      define: production,
      banner: { js },
    };
    return name === "view" ? leanInk(esm) : esm;
  }
  const define = {
    ...production,
    "import.meta.dirname": "__dirname",
    "import.meta.filename": "__filename",
    "import.meta.url": "__module.url",
  };
  const js =
    '"use strict";\nconst __module = { get url() { return require("node:url").pathToFileURL(__filename).href; } };';
  return { ...common, outfile: `dist/${name}.cjs`, format: "cjs", define, banner: { js }, plugins: [leanCommander] };
}

function browserOptions(entry: string): BuildOptions {
  const outfile = `dist/browser/${parse(entry).name}.js`;
  return { entryPoints: [entry], outfile, format: "iife", target: "es2022", minify: true, define: production };
}

function entriesIn(folder: string): string[] {
  const names = existsSync(folder) ? readdirSync(folder) : [];
  return names
    .filter((name) => /\.(ts|tsx|mts)$/.test(name) && !name.endsWith(".d.ts"))
    .map((name) => join(folder, name));
}

function stamp(path: string): string {
  const stats = statSync(path, { throwIfNoEntry: false });
  return stats ? `${stats.size} ${stats.mtimeMs}` : "";
}

async function bundleOne(options: BuildOptions, before: Ledger[string] | undefined): Promise<Ledger[string]> {
  const unchanged = before && Object.entries(before).every(([path, was]) => stamp(path) === was);
  if (unchanged && existsSync(options.outfile!)) return before;
  const started = Date.now();
  const { metafile } = await build({
    bundle: true,
    metafile: true,
    logLevel: "warning",
    loader: { ".css": "text", ".txt": "text", ".woff2": "base64" },
    ...options,
  });
  const editedMeanwhile = (path: string): boolean =>
    (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0) >= started;
  const inputs = [...Object.keys(metafile!.inputs), ...SETTINGS];
  return Object.fromEntries(inputs.map((path) => [path, editedMeanwhile(path) ? "edited" : stamp(path)]));
}

/** Bundles each file of `ts/entries/` whose inputs changed into `dist/`. Returns every file that the bundles hold. */
export async function bundle(): Promise<string[]> {
  mkdirSync("dist", { recursive: true });
  const before = existsSync(LEDGER) ? readJson<Ledger>(LEDGER) : {};
  const all = [...entriesIn("ts/entries").map(nodeOptions), ...entriesIn("ts/entries/browser").map(browserOptions)];
  const results = await Promise.allSettled(all.map((options) => bundleOne(options, before[options.outfile!])));

  const after: Ledger = {};
  const failed: string[] = [];
  results.forEach((result, index) => {
    if (result.status === "fulfilled") after[all[index].outfile!] = result.value;
    else failed.push(all[index].outfile!);
  });
  for (const file of Object.keys(before)) if (!after[file]) rmSync(file, { force: true });
  writeFileSync(LEDGER, JSON.stringify(after));
  if (failed.length > 0) throw new ScriptError(`could not bundle ${failed.join(", ")}`);
  return [...new Set(Object.values(after).flatMap(Object.keys))];
}
