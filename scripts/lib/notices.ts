import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { output, readJson } from "./shell.ts";

/** Code of others that ships inside a package of ours. */
interface Library {
  title: string;
  license: string;
  folder: string;
}

interface Crate {
  name: string;
  version: string;
  license: string | null;
  source: string | null;
  manifest_path: string;
}

// The C and C++ libraries inside these crates have licences of their own.
const VENDORED: Record<string, [string, string, string] | undefined> = {
  "librocksdb-sys": ["RocksDB", "Apache-2.0", "rocksdb"],
  "lz4-sys": ["LZ4", "BSD-2-Clause", "liblz4/lib"],
};

function licenseTexts(folder: string): string[] {
  return (existsSync(folder) ? readdirSync(folder) : [])
    .filter((name) => /^(licen[cs]e|notice|copyright|unlicense)/i.test(name) && statSync(join(folder, name)).isFile())
    .map((name) => readFileSync(join(folder, name), "utf8").trim());
}

/** Lists the libraries, then each distinct licence text once, under those that use it. */
function render(libraries: Library[]): string {
  libraries.sort((a, b) => a.title.localeCompare(b.title, "en"));
  const users = new Map<string, string[]>();
  for (const { title, folder } of libraries) {
    for (const text of licenseTexts(folder)) users.set(text, [...(users.get(text) ?? []), title]);
  }
  const list = libraries.map(({ title, license }) => `${title}: ${license}`).join("\n");
  const texts = [...users].map(([text, titles]) => `${titles.join(", ")}\n\n${text}`);
  return `${[`This package contains these libraries.\n\n${list}`, ...texts].join(`\n\n${"=".repeat(80)}\n\n`)}\n`;
}

/** The notices for the npm packages among the bundles' inputs. */
export function bundleNotices(inputs: string[]): string {
  const folders = new Set(inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
  return render(
    [...folders].map((folder) => {
      const { name, version, license } = readJson<Record<string, string | undefined>>(join(folder, "package.json"));
      return { title: `${name} ${version}`, license: license ?? "see below", folder };
    }),
  );
}

/** The notices for the crates that are linked into the addon for `triple`. */
export function addonNotices(triple: string): string {
  const tree = [
    "tree",
    "-p",
    "rmake-binding",
    "--target",
    triple,
    "--edges",
    "normal,no-proc-macro",
    "--prefix",
    "none",
  ];
  const linked = new Set(
    output("cargo", tree)
      .split("\n")
      .map((line) => line.split(" ", 2).join(" ")),
  );
  const metadata = output("cargo", ["metadata", "--format-version", "1", "--filter-platform", triple]);
  const crates = (JSON.parse(metadata) as { packages: Crate[] }).packages;
  return render(
    crates
      .filter(({ name, version, source }) => source !== null && linked.has(`${name} v${version}`))
      .flatMap(({ name, version, license, manifest_path }) => {
        const own = { title: `${name} ${version}`, license: license ?? "see below", folder: dirname(manifest_path) };
        const inner = VENDORED[name];
        return inner ? [own, { title: inner[0], license: inner[1], folder: join(own.folder, inner[2]) }] : [own];
      }),
  );
}
