import { spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, existsSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { CACHE, fillOnce } from "./cache.ts";
import { output, ScriptError, step } from "./shell.ts";

const CRATE = "librocksdb-sys";

/** Where and how cargo builds for one target. */
export interface Toolchain {
  triple: string;
  /** Set for other compilers than the machine's own. */
  variant?: string;
  /** The flags that choose the profile and the target. */
  flags: string[];
  env: NodeJS.ProcessEnv;
  /** The folder of cargo's products. */
  products: string;
}

function versionAndFeatures(triple: string): string {
  const args = ["tree", "--invert", CRATE, "--depth", "0", "--target", triple, "--format", "{p} {f}"];
  const [, version, features] = output("cargo", args).split(" ");
  return `${version}-${features.replaceAll(",", "-")}`;
}

function objectFiles({ products }: Toolchain): string[] {
  const builds = join(products, "build");
  return (existsSync(builds) ? readdirSync(builds) : [])
    .map((name) => join(builds, name, "out"))
    .filter((folder) => folder.includes(`${CRATE}-`) && existsSync(folder))
    .flatMap((folder) => readdirSync(folder).map((name) => join(folder, name)))
    .filter((file) => file.endsWith(".o"));
}

/** Lets the crate's build script compile the C++, and returns the folder it wrote to. */
async function compile(toolchain: Toolchain): Promise<string> {
  // The store waits on the disk rather than on RocksDB's code, and -O1 compiles much sooner than -O3.
  const flags = ["-O1", process.env.CXXFLAGS ?? ""];
  // On macOS, `fsync` leaves data in the drive's cache. The crate's build script does not ask for `F_FULLFSYNC`.
  if (toolchain.triple.includes("apple")) flags.push("-DHAVE_FULLFSYNC");
  const env = { ...toolchain.env, CXXFLAGS: flags.join(" ").trim() };
  const args = ["build", ...toolchain.flags, "--package", "rocksdb", "--message-format", "json-render-diagnostics"];
  const cargo = spawn("cargo", args, { env, stdio: ["ignore", "pipe", "inherit"] });
  const progress = setInterval(() => step(`RocksDB: ${objectFiles(toolchain).length} of about 340 files`), 30_000);
  const [messages, [status]] = await Promise.all([text(cargo.stdout), once(cargo, "close")]).finally(() =>
    clearInterval(progress),
  );
  if (status !== 0) throw new ScriptError("RocksDB did not compile. It needs a compiler for C++20.");
  const script = messages
    .split("\n")
    .filter((line) => line.includes('"build-script-executed"'))
    .map((line) => JSON.parse(line) as { package_id: string; out_dir: string })
    .find((message) => message.package_id.includes(CRATE));
  return script!.out_dir;
}

/** The folder of RocksDB's static library, which is compiled once for each version, feature set and target. */
export function rocksdbFolder(toolchain: Toolchain): Promise<string> {
  const { triple, variant } = toolchain;
  const folder = join(CACHE, "rocksdb", [versionAndFeatures(triple), triple, variant ?? []].flat().join("-"));
  return fillOnce(folder, async (draft) => {
    step(`Compiling RocksDB, once for this machine (about 20 minutes on two cores), into ${folder}`);
    const library = triple.endsWith("msvc") ? "rocksdb.lib" : "librocksdb.a";
    copyFileSync(join(await compile(toolchain), library), join(draft, library));
    for (const file of objectFiles(toolchain)) rmSync(file);
  });
}
