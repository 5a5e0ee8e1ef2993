import { existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CACHE, exclusively, filesIn, keyOfFiles } from "./cache.ts";
import { rocksdbFolder, type Toolchain } from "./rocksdb.ts";
import { output, readJson, run, ScriptError, which } from "./shell.ts";
import { ensure, LIBCLANG } from "./system.ts";

/** Other compilers than the machine's own. Their products are kept apart, under `name`. */
export interface Compilers {
  name: string;
  rustFlags: string[];
  env: NodeJS.ProcessEnv;
}

/** What `rustc -vV` says. */
export function rustc(): string {
  if (!which("rustc")) throw new ScriptError("building rmake needs Rust 1.95 or later: see https://rustup.rs");
  return output("rustc", ["-vV"]);
}

/** The target triple of this machine. */
export function hostTriple(): string {
  return /^host: (\S+)/m.exec(rustc())![1];
}

/** A hash of each crate's files, by package name. */
export function crateKeys(): Record<string, string> {
  const folders = readdirSync("crates").filter((name) => existsSync(join("crates", name, "Cargo.toml")));
  return Object.fromEntries(folders.map((name) => [`rmake-${name}`, keyOfFiles(filesIn(join("crates", name)))]));
}

function linkFlags(triple: string): string[] {
  // An addon is a shared library, which musl's default of static linking rules out.
  if (triple.endsWith("musl")) return ["-C target-feature=-crt-static"];
  // With the C runtime linked in, users need no Visual C++ redistributable. The RocksDB crate names the two libraries
  // only when it compiles the C++ itself.
  if (triple.includes("windows")) return ["-C target-feature=+crt-static", "-l rpcrt4", "-l shlwapi"];
  return [];
}

function toolchainFor(triple: string, compilers?: Compilers): Toolchain {
  // Without `--target`, building, testing and linting share their compiled dependencies.
  const cross = compilers !== undefined || triple !== hostTriple();
  const rustFlags = [process.env.RUSTFLAGS ?? "", ...linkFlags(triple), ...(compilers?.rustFlags ?? [])];
  const targetDir = join(CACHE, compilers ? `target-${compilers.name}` : "target");
  const products = join(targetDir, cross ? triple : "", "release");
  const env = {
    ...process.env,
    ...compilers?.env,
    CARGO_TARGET_DIR: targetDir,
    RUSTFLAGS: rustFlags.join(" ").trim() || undefined,
    NAPI_TYPE_DEF_TMP_FOLDER: join(products, "typedefs"),
  };
  mkdirSync(env.NAPI_TYPE_DEF_TMP_FOLDER, { recursive: true });
  const flags = ["--release", ...(cross ? ["--target", triple] : [])];
  return { triple, variant: compilers?.name, products, env, flags };
}

// Cargo trusts file times, so it would take another checkout's newer products for those of this one's older files.
function forgetOtherSources({ products, flags, env }: Toolchain): void {
  const ledger = join(products, "sources.json");
  const before = existsSync(ledger) ? readJson<Record<string, string>>(ledger) : {};
  // Tests have the checkout's path compiled into them.
  const now: Record<string, string> = { ...crateKeys(), checkout: process.cwd() };
  const stale = Object.keys(crateKeys()).filter(
    (name) => before.checkout !== now.checkout || before[name] !== now[name],
  );
  if (stale.length > 0) run("cargo", ["clean", "--quiet", ...flags, ...stale.flatMap((name) => ["-p", name])], { env });
  writeFileSync(ledger, JSON.stringify(now));
}

/** Runs a cargo command in the one profile, with the shared target folder and RocksDB. */
export type Cargo = (command: string, ...args: string[]) => void;

/** Sets up what compiling needs, and calls `work` while no other checkout compiles. */
export function withCargo<T>(
  work: (cargo: Cargo, products: string) => T | Promise<T>,
  triple: string = hostTriple(),
  compilers?: Compilers,
): Promise<T> {
  ensure([LIBCLANG]);
  return exclusively(async () => {
    const toolchain = toolchainFor(triple, compilers);
    const env = toolchain.env.ROCKSDB_LIB_DIR
      ? toolchain.env
      : { ...toolchain.env, ROCKSDB_LIB_DIR: await rocksdbFolder(toolchain), ROCKSDB_STATIC: "1" };
    forgetOtherSources(toolchain);
    return work(
      (command, ...args) => run("cargo", [command, ...toolchain.flags, ...args], { env }),
      toolchain.products,
    );
  });
}
