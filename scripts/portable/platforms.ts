import { ScriptError } from "../lib/shell.ts";

/** A Linux platform, and the oldest glibc that its addon loads on. */
export interface Platform {
  /** As `process.arch` names it. */
  arch: string;
  triple: string;
  glibc: string;
  /** conda-forge's compiler and system libraries for it. */
  packages: string[];
  /** Starts the names of that compiler's programs. */
  prefix: string;
}

const PLATFORMS: Platform[] = [
  {
    arch: "x64",
    triple: "x86_64-unknown-linux-gnu",
    glibc: "2.17",
    packages: ["gxx_impl_linux-64=13.4", "sysroot_linux-64=2.17"],
    prefix: "x86_64-conda-linux-gnu",
  },
  {
    arch: "arm64",
    triple: "aarch64-unknown-linux-gnu",
    glibc: "2.28",
    packages: ["gxx_impl_linux-aarch64=14.3", "sysroot_linux-aarch64=2.28"],
    prefix: "aarch64-conda-linux-gnu",
  },
];

/** The named platforms, or all if none is named. */
export function platformsNamed(names: string[]): Platform[] {
  const unknown = names.find((name) => !PLATFORMS.some(({ arch }) => arch === name));
  if (unknown) throw new ScriptError(`there is no portable build for ${unknown}, only for x64 and arm64`);
  if (process.platform !== "linux" || process.arch !== "x64")
    throw new ScriptError("the portable builds are made on Linux x64");
  return PLATFORMS.filter(({ arch }) => names.length === 0 || names.includes(arch));
}
