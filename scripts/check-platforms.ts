// Type-checks the Rust for Windows and macOS on Linux. Nothing is linked, and no C or C++ is compiled.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CACHE, exclusively } from "./lib/cache.ts";
import { crateKeys } from "./lib/cargo.ts";
import { condaFolder } from "./lib/conda.ts";
import { output, run, step } from "./lib/shell.ts";
import { ensure, LIBCLANG } from "./lib/system.ts";

/** conda-forge has no standard library for Intel Macs that is new enough, nor one of Rust 1.95 for Apple's. */
const TRIPLES = ["x86_64-pc-windows-msvc", "aarch64-apple-darwin"];
const RUST = "1.96.0";

/** Stands in for the compiler and the archiver in build scripts: it makes the files that they ask for, empty. */
const NO_COMPILER = `#!/bin/sh
for word; do
  case $word in
    -out:* | -Fo*) word=\${word#-out:}; : >"\${word#-Fo}" ;;
    *.o | *.a) [ -e "$word" ] || : >"$word" ;;
  esac
done
`;

ensure([LIBCLANG]);
const rust = await condaFolder(
  ["rust", ...TRIPLES.map((triple) => `rust-std-${triple}`)].map((name) => `${name}=${RUST}`),
);
const targetDir = join(CACHE, "target-check");
const noCompiler = join(targetDir, "no-compiler");

for (const triple of TRIPLES) {
  const target = triple.replaceAll("-", "_");
  const env = {
    ...process.env,
    ...Object.fromEntries(["CC", "CXX", "AR"].map((tool) => [`${tool}_${target}`, noCompiler])),
    [`BINDGEN_EXTRA_CLANG_ARGS_${target}`]: `-ffreestanding -isystem ${output("cc", ["-print-file-name=include"])}`,
    CARGO_PROFILE_DEV_DEBUG: "false",
    CARGO_TARGET_DIR: targetDir,
    ROCKSDB_LIB_DIR: targetDir,
    RUSTC: join(rust, "bin", "rustc"),
  };
  await exclusively(async () => {
    step(`Checking for ${triple}`);
    mkdirSync(targetDir, { recursive: true });
    writeFileSync(noCompiler, NO_COMPILER, { mode: 0o755 });
    // Checkouts share the folder, so cargo's file times cannot be trusted for the workspace's own crates.
    const own = Object.keys(crateKeys()).flatMap((name) => ["-p", name]);
    run("cargo", ["clean", "--quiet", "--target", triple, ...own], { env });
    run("cargo", ["check", "--workspace", "--keep-going", "--target", triple], { env });
  });
}
