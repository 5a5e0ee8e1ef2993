import * as fs from "node:fs";
import { basename, join } from "node:path";
import { CACHE, fillOnce, keyOf, keyOfFiles } from "./cache.ts";
import { type Compilers, crateKeys, hostTriple, rustc, withCargo } from "./cargo.ts";
import { PROTOCOL, renderProtocol } from "./protocol.ts";
import { ScriptError, step } from "./shell.ts";

const ADDONS = join(CACHE, "addons");
const KEPT = 8;
const TYPES = "ts/native/binding.d.ts";

function libraryName(triple: string): string {
  if (triple.includes("windows")) return "rmake_binding.dll";
  return triple.includes("apple") ? "librmake_binding.dylib" : "librmake_binding.so";
}

/** Renders the definitions that `#[napi]` wrote into `typeDefDir` while the binding compiled. */
async function renderTypes(typeDefDir: string): Promise<string> {
  const { generateTypeDef } = await import("@napi-rs/cli");
  const dtsHeader = "// Generated from crates/binding by `npm run build`. Do not edit.\n\n";
  return (await generateTypeDef({ typeDefDir, dtsHeader, constEnum: false, cwd: process.cwd() })).dts;
}

function dropOldAddons(): void {
  const folders = fs.existsSync(ADDONS) ? fs.readdirSync(ADDONS).map((name) => join(ADDONS, name)) : [];
  folders.sort((a, b) => fs.statSync(b).mtimeMs - fs.statSync(a).mtimeMs);
  for (const folder of folders.slice(KEPT)) fs.rmSync(folder, { recursive: true, force: true });
}

function cacheFolder(triple: string, compilers?: Compilers): string {
  const settings = ["RUSTFLAGS", "ROCKSDB_LIB_DIR"].map((name) => process.env[name] ?? "");
  const sources = [keyOfFiles(["Cargo.toml", "Cargo.lock"]), ...Object.values(crateKeys())];
  return join(ADDONS, `${triple}-${keyOf([rustc(), ...(compilers?.rustFlags ?? []), ...settings, ...sources])}`);
}

/** A folder with `rmake.node` and `binding.d.ts` for the present Rust sources, compiled unless some checkout has. */
export async function compiledAddon(triple: string = hostTriple(), compilers?: Compilers): Promise<string> {
  const folder = cacheFolder(triple, compilers);
  if (fs.existsSync(folder)) return folder;
  return withCargo(
    async (cargo, products) => {
      dropOldAddons();
      const before = JSON.stringify(crateKeys());
      step(`Compiling the native addon for ${triple}`);
      cargo("build", "--workspace");
      if (JSON.stringify(crateKeys()) !== before)
        throw new ScriptError("the Rust sources changed meanwhile: build again");
      // Cargo may have updated the lock file, which is part of the key.
      return fillOnce(cacheFolder(triple, compilers), async (draft) => {
        fs.copyFileSync(join(products, libraryName(triple)), join(draft, "rmake.node"));
        fs.writeFileSync(join(draft, "binding.d.ts"), await renderTypes(join(products, "typedefs")));
        if (triple === hostTriple()) fs.writeFileSync(join(draft, "generated.ts"), await renderProtocol(products));
      });
    },
    triple,
    compilers,
  );
}

function same(one: string, other: string): boolean {
  return fs.existsSync(other) && fs.readFileSync(one).equals(fs.readFileSync(other));
}

/** Puts this machine's addon into `dist/` and renews its declarations. */
export async function buildAddon(): Promise<void> {
  const folder = await compiledAddon();
  for (const file of [TYPES, PROTOCOL].filter((each) => !same(join(folder, basename(each)), each))) {
    fs.copyFileSync(join(folder, basename(file)), file);
    step(`Renewed ${file}: commit it`);
  }
  const addon = join(folder, "rmake.node");
  if (same(addon, "dist/rmake.node")) return;
  // A running process has the old file mapped, so it is replaced and not overwritten.
  fs.mkdirSync("dist", { recursive: true });
  fs.copyFileSync(addon, "dist/.rmake.node");
  fs.renameSync("dist/.rmake.node", "dist/rmake.node");
}
