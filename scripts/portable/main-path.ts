import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { condaFolder } from "../lib/conda.ts";
import { installNode } from "../lib/node.ts";
import { npm, output, step } from "../lib/shell.ts";
import { ensure, program } from "../lib/system.ts";
import { vitest } from "../lib/vitest.ts";
import { gccFolder } from "./compilers.ts";
import type { Platform } from "./platforms.ts";

/** The command that runs a Node for the platform on the compiler's own copy of its oldest glibc. */
async function oldNode(platform: Platform): Promise<string[]> {
  const gcc = await gccFolder(platform);
  const sysroot = join(gcc, platform.prefix, "sysroot");
  const system = [join(sysroot, "lib64"), join(sysroot, "usr", "lib64")];
  const loader = (libraries: string[]): string[] => [
    join(sysroot, "lib64", `ld-${platform.glibc}.so`),
    "--library-path",
    [...system, ...libraries].join(":"),
  ];
  if (platform.arch === "x64") {
    // The builds from nodejs.org need glibc 2.28.
    const node = await condaFolder(["nodejs=20.20"]);
    return [...loader([join(node, "lib")]), join(node, "bin", "node")];
  }
  ensure([program("qemu-aarch64", "qemu-user")]);
  const runtime = output(join(gcc, "bin", `${platform.prefix}-g++`), ["-print-file-name=libstdc++.so.6"]);
  return ["qemu-aarch64", ...loader([join(runtime, "..")]), await installNode("20", "linux-arm64")];
}

/** Installs the tarballs in an empty project, and runs the tests of the main path on the platform's oldest glibc. */
export async function testMainPath(platform: Platform, tarballs: string[]): Promise<void> {
  const command = (await oldNode(platform)).map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(" ");
  const folder = fs.mkdtempSync(join(tmpdir(), "rmake-portable-"));
  try {
    const [node, preload] = [join(folder, "node"), join(folder, "exec-path.cjs")];
    // rmake starts `process.execPath`, which must go through the same loader.
    fs.writeFileSync(preload, `process.execPath = ${JSON.stringify(node)};\n`);
    fs.writeFileSync(node, `#!/bin/sh\nexec ${command} --require '${preload}' "$@"\n`, { mode: 0o755 });
    // `--force` lets npm install the package of another processor.
    npm(["install", "--prefix", folder, "--force", "--offline", "--no-audit", "--loglevel", "error", ...tarballs]);
    const system =
      "`Node ${process.version} on ${process.arch}, glibc ${process.report.getReport().header.glibcVersionRuntime}`";
    step(`Testing on ${output(node, ["--print", system])}`);
    const bin = join(folder, "node_modules", "rmake", "bin", "rmake.cjs");
    vitest("main", ["__test__/package/main-path"], { RMAKE_TEST_NODE: node, RMAKE_TEST_BIN: bin });
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}
