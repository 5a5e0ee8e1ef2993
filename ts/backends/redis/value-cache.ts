import { mkdir, readdir, rm, stat, utimes, writeFile } from "node:fs/promises";
import { join } from "node:path";

/** How often {@link trimCache} must be called. */
export const TRIM_MS = 60_000;
/** Workers may share a cache. Each touches the files it uses at every trim, and leaves younger files alone. */
const IN_USE_MS = 5 * TRIM_MS;

/** Creates a worker's folder of values, which git ignores. */
export async function openCache(folder: string): Promise<string> {
  const values = join(folder, "values");
  await mkdir(values, { recursive: true });
  await writeFile(join(values, ".gitignore"), "*\n");
  return values;
}

/** Marks values as just used. */
export async function touch(folder: string, hashes: string[]): Promise<void> {
  const now = new Date();
  await Promise.all(hashes.map((hash) => utimes(join(folder, hash), now, now).catch(() => {})));
}

/** Removes the least recently used values beyond `budget` bytes, and abandoned parts of values. */
export async function trimCache(folder: string, budget: number): Promise<void> {
  const names = (await readdir(folder)).filter((name) => /^[\da-f]{32}(\.\w+(\.tmp)?)?$/.test(name));
  // Where runners write values before they name them.
  const drafts = (await readdir(join(folder, "partial")).catch(() => [])).map((name) => join("partial", name));
  const files = await Promise.all(
    [...names, ...drafts].map(async (name) => ({ name, stats: await stat(join(folder, name)).catch(() => undefined) })),
  );
  let total = 0;
  for (const { name, stats } of files.sort((a, b) => (b.stats?.mtimeMs ?? 0) - (a.stats?.mtimeMs ?? 0))) {
    total += stats?.size ?? 0;
    const unwanted = total > budget || name.endsWith(".tmp") || drafts.includes(name);
    if (stats && unwanted && Date.now() - stats.mtimeMs > IN_USE_MS) await rm(join(folder, name), { force: true });
  }
}
