import { output, ScriptError } from "../lib/shell.ts";

const SYSTEM_LIBRARY = /^(lib(c|m|dl|rt|pthread|util|gcc_s)\.so|ld-linux)/;
/** The libgcc of CentOS 7, the last system with glibc 2.17. */
const OLDEST_GCC = "4.8.5";

function isNewer(version: string, than: string): boolean {
  return version.localeCompare(than, "en", { numeric: true }) > 0;
}

/** Throws unless the addon needs only the system's C libraries, of `glibc` or older. Returns the newest glibc it names. */
export function checkPortable(addon: string, glibc: string): string {
  const dump = output("readelf", ["--wide", "--dynamic", "--version-info", addon]);
  const needed = [...dump.matchAll(/\(NEEDED\).*\[(.+)\]/g)].map(([, name]) => name);
  const versions = [...dump.matchAll(/Name: (\w+?)_(\d[\d.]*) /g)];
  const newest: Record<string, string | undefined> = { GLIBC: glibc, GCC: OLDEST_GCC };
  const faults = [
    ...needed.filter((name) => !SYSTEM_LIBRARY.test(name)),
    ...versions.filter(([, of, version]) => isNewer(version, newest[of] ?? "")).map(([, ...name]) => name.join("_")),
    ...(dump.match(/\((RPATH|RUNPATH)\).*/g) ?? []),
    // A symbol that the old libraries lack has no version, and would fail only when it is called.
    ...unversionedSymbols(addon),
  ];
  if (faults.length > 0) throw new ScriptError(`${addon} is not portable. It needs ${faults.join(", ")}`);
  const glibcs = versions.filter(([, of]) => of === "GLIBC").map(([, , version]) => version);
  return glibcs.reduce((a, b) => (isNewer(b, a) ? b : a));
}

function unversionedSymbols(addon: string): string[] {
  const undefinedOnes = output("readelf", ["--wide", "--dyn-syms", addon]).matchAll(/GLOBAL +\w+ +UND ([^\s@]+)$/gm);
  return [...undefinedOnes].map(([, name]) => name).filter((name) => !/^(napi|node_api|uv)_/.test(name));
}
