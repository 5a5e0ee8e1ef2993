/** Node's `--conditions`, from its own flags and from `NODE_OPTIONS`. */
export function conditions(): string[] {
  const flags = [...(process.env.NODE_OPTIONS?.replaceAll('"', "").split(/\s+/) ?? []), ...process.execArgv];
  return flags.flatMap((flag, at) => {
    if (flag === "-C" || flag === "--conditions") return flags[at + 1] ?? [];
    return flag.startsWith("--conditions=") ? flag.slice("--conditions=".length) : [];
  });
}

/** The flags that make another Node resolve packages as this one does. */
export const conditionFlags = (): string[] => conditions().map((name) => `--conditions=${name}`);
