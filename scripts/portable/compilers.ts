import * as fs from "node:fs";
import { delimiter, join } from "node:path";
import { CACHE, fillOnce } from "../lib/cache.ts";
import type { Compilers } from "../lib/cargo.ts";
import { condaFolder } from "../lib/conda.ts";
import { output, run, ScriptError, step, which } from "../lib/shell.ts";
import type { Platform } from "./platforms.ts";

/** Debian 12's current Rust, with its standard library for arm64. conda-forge's for arm64 is too old. */
const DEBIAN_RUST = ["rustc-web", "libstd-rust-web-dev:amd64", "libstd-rust-web-dev:arm64"];

/** The folder of a platform's C and C++ compiler. */
export function gccFolder({ packages, prefix }: Platform): Promise<string> {
  return condaFolder(packages, (folder) => {
    const versions = join(folder, "lib", "gcc", prefix);
    const own = join(versions, fs.readdirSync(versions)[0]);
    // conda-forge's gcc would write its own folder into the addon as an RPATH.
    const specs = fs.readFileSync(join(own, "specs"), "utf8").replaceAll(/-rpath [^\s}]+/g, "");
    fs.rmSync(join(own, "specs"));
    fs.writeFileSync(join(own, "specs"), specs);
    // The linker takes the archive from a folder that is searched first and has no shared library.
    fs.mkdirSync(join(folder, "static"));
    fs.copyFileSync(join(own, "libstdc++.a"), join(folder, "static", "libstdc++.a"));
  });
}

/** Unpacks Debian's Rust into the build cache. It has a package index of its own, so the system stays as it is. */
function debianRust(): Promise<string> {
  return fillOnce(join(CACHE, "tools", "debian-rust"), (draft) => {
    if (!which("apt-get")) throw new ScriptError("run `rustup target add aarch64-unknown-linux-gnu`, then try again");
    step("Unpacking Debian's Rust for arm64");
    const apt = join(draft, "apt");
    fs.mkdirSync(join(apt, "lists", "partial"), { recursive: true });
    const settings = [`Dir::State::Lists=${apt}/lists`, `Dir::Cache=${apt}`, "APT::Sandbox::User=root"];
    const options = [...settings, "APT::Architectures::=amd64", "APT::Architectures::=arm64"].flatMap((s) => ["-o", s]);
    try {
      run("apt-get", [...options, "update", "-qq"], { stdio: ["ignore", 2, 2] });
    } catch {
      // One source that is out of reach fails the update, though the others may have the packages.
    }
    // The compiler's own libraries have its version in their packages' names.
    const depends = output("apt-cache", [...options, "depends", "--recurse", "--important", "rustc-web"]);
    const libraries = new Set(depends.match(/^(libstd-rust-web-[\d.]+|libllvm\d+|libz3-\d+)$/gm));
    run("apt-get", [...options, "download", "-qq", ...DEBIAN_RUST, ...libraries], { cwd: apt });
    for (const file of fs.readdirSync(apt).filter((name) => name.endsWith(".deb")))
      run("dpkg-deb", ["--extract", join(apt, file), draft]);
    fs.rmSync(apt, { recursive: true });
  });
}

/** The variables that choose a Rust with the platform's standard library: none, if the installed one has it. */
async function rustFor(triple: string): Promise<NodeJS.ProcessEnv> {
  if (fs.existsSync(output("rustc", ["--print", "target-libdir", "--target", triple]))) return {};
  const usr = join(await debianRust(), "usr");
  const libraries = [join(usr, "lib", "x86_64-linux-gnu"), join(usr, "lib"), process.env.LD_LIBRARY_PATH];
  return { RUSTC: join(usr, "bin", "rustc"), LD_LIBRARY_PATH: libraries.filter(Boolean).join(delimiter) };
}

/** Installs the compilers that build for a platform's oldest glibc, and tells cargo how to use them. */
export async function compilersFor(platform: Platform): Promise<Compilers> {
  const { triple, glibc, prefix } = platform;
  const gcc = await gccFolder(platform);
  const tool = (name: string): string => join(gcc, "bin", `${prefix}-${name}`);
  // libclang does not find its own headers, such as stdbool.h, for every target.
  const headers = output(tool("gcc"), ["-print-file-name=include"]);
  const target = triple.replaceAll("-", "_");
  return {
    name: `glibc-${glibc}`,
    rustFlags: [`-C linker=${tool("gcc")}`, `-L native=${join(gcc, "static")}`],
    env: {
      ...(await rustFor(triple)),
      [`CC_${target}`]: tool("gcc"),
      [`CXX_${target}`]: tool("g++"),
      [`AR_${target}`]: tool("ar"),
      [`BINDGEN_EXTRA_CLANG_ARGS_${target}`]: `--sysroot=${join(gcc, prefix, "sysroot")} -isystem ${headers}`,
      // Another build of RocksDB would need the glibc of the machine that made it.
      ROCKSDB_LIB_DIR: undefined,
    },
  };
}
