import { spawnSync } from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import { machine } from "node:os";
import { join } from "node:path";
import { run, ScriptError, step, which } from "./shell.ts";

/** How each package manager installs. */
const MANAGERS = {
  "apt-get": "sudo apt-get install",
  dnf: "sudo dnf install",
  pacman: "sudo pacman -S",
  apk: "sudo apk add",
  brew: "brew install",
  winget: "winget install",
};

/** Something that comes from the system's packages. */
export interface Need {
  name: string;
  present(): boolean;
  /** By manager, with spaces between. */
  packages: Partial<Record<keyof typeof MANAGERS, string>>;
}

/** A program on the PATH, from the package `packageName` of any manager but winget. */
export function program(name: string, packageName: string = name): Need {
  const packages = Object.fromEntries(["apt-get", "dnf", "pacman", "apk", "brew"].map((key) => [key, packageName]));
  return { name, present: () => which(name) !== undefined, packages };
}

const LIBRARY_FOLDERS = ["/usr/lib", "/usr/lib64", "/usr/local/lib", `/usr/lib/${machine()}-linux-gnu`];

function entries(folder: string): string[] {
  return existsSync(folder) ? readdirSync(folder) : [];
}

function hasLibclang(): boolean {
  // Xcode's tools, which hold the C++ compiler, bring it along.
  if (process.env.LIBCLANG_PATH || process.platform === "darwin") return true;
  const llvms = entries("/usr/lib").filter((name) => name.startsWith("llvm"));
  const folders = [...LIBRARY_FOLDERS, "C:\\Program Files\\LLVM\\bin"];
  return [...folders, ...llvms.map((name) => join("/usr/lib", name, "lib"))]
    .flatMap(entries)
    .some((name) => /^libclang(-\d+)?\.(so|dll)/.test(name));
}

/** RocksDB's Rust bindings are generated with it. */
export const LIBCLANG: Need = {
  name: "libclang",
  present: hasLibclang,
  packages: { "apt-get": "libclang-dev", dnf: "clang-devel", pacman: "clang", apk: "clang-dev", winget: "LLVM.LLVM" },
};

/** Recent builds of Node link to it. */
export const LIBATOMIC: Need = {
  name: "libatomic",
  present: () => LIBRARY_FOLDERS.flatMap(entries).includes("libatomic.so.1"),
  packages: { "apt-get": "libatomic1", dnf: "libatomic", pacman: "gcc-libs", apk: "libatomic" },
};

const CHROMIUM: Need = {
  name: "Chromium",
  present: () => findChromium() !== undefined,
  packages: { ...program("chromium").packages, "apt-get": "chromium fonts-liberation" },
};

/** The browser that `CHROME_BIN` names, or one on the PATH. */
export function findChromium(): string | undefined {
  const names = ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome"];
  return process.env.CHROME_BIN || names.map(which).find(Boolean);
}

/** The Python for which the system's packages are installed. */
export const SYSTEM_PYTHON: string = existsSync("/usr/bin/python3") ? "/usr/bin/python3" : "python3";

const FTP_SERVER: Need = {
  name: "pyftpdlib",
  present: () => spawnSync(SYSTEM_PYTHON, ["-c", "import pyftpdlib"]).status === 0,
  packages: { "apt-get": "python3-pyftpdlib", dnf: "python3-pyftpdlib", pacman: "python-pyftpdlib" },
};

const FIREFOX: Need = {
  name: "Firefox",
  present: () => findFirefox() !== undefined,
  packages: { ...program("firefox").packages, "apt-get": "firefox-esr" },
};

/** The browser that `FIREFOX_BIN` names, or one on the PATH. */
export function findFirefox(): string | undefined {
  return process.env.FIREFOX_BIN || ["firefox-esr", "firefox"].map(which).find(Boolean);
}

/** What the end-to-end tests start. */
export const TEST_NEEDS: Need[] = [FTP_SERVER, CHROMIUM, FIREFOX, program("dot", "graphviz"), program("sqlite3")];

function installWithApt(packages: string[]): void {
  const env = { ...process.env, DEBIAN_FRONTEND: "noninteractive" };
  const patient = ["-o", "Acquire::Retries=3", "-o", "DPkg::Lock::Timeout=300"];
  try {
    run("apt-get", [...patient, "update", "-qq"], { env });
  } catch {
    // One source that is out of reach fails the update, though the others may have the packages.
  }
  run("apt-get", [...patient, "install", "-y", "-q", "--no-install-recommends", ...packages], { env });
}

/** Installs what is missing through apt when root; otherwise fails with the one command to run. */
export function ensure(needs: Need[]): void {
  const missing = needs.filter((need) => !need.present());
  if (missing.length === 0) return;
  const names = missing.map(({ name }) => name).join(", ");
  const manager = (Object.keys(MANAGERS) as (keyof typeof MANAGERS)[]).find((name) => which(name));
  const packages = missing.flatMap((need) => (manager && need.packages[manager]) ?? []);
  if (!manager || packages.length < missing.length) throw new ScriptError(`install ${names}, then try again`);
  if (manager !== "apt-get" || process.getuid?.() !== 0) {
    throw new ScriptError(
      `missing ${names}. Run this, then try again:\n\n  ${MANAGERS[manager]} ${packages.join(" ")}\n`,
    );
  }
  step(`Installing ${names}`);
  installWithApt(packages.flatMap((names) => names.split(" ")));
}
