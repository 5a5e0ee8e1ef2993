// Compiling rmake's own code is a sixth of a run with nothing to do, so V8's compiled form is kept beside it.
import * as fs from "node:fs";
import { createRequire } from "node:module";
import { dirname } from "node:path";
import { Script } from "node:vm";
import { distFile } from "./dist.ts";

/** A loaded bundle. */
export interface Cached<T> {
  exports: T;
  /** Keeps what has been compiled so far, unless it came from the cache or `dist/` cannot be written. */
  save(): void;
}

/** V8 checks only the length of the source, so the cache starts with what tells one version of a file from another. */
function stampOf(file: string): Buffer {
  const { ino, size, mtimeMs, ctimeMs } = fs.statSync(file);
  return Buffer.from(`${ino} ${size} ${mtimeMs} ${ctimeMs}`.padEnd(128));
}

function read(cache: string, stamp: Buffer): Buffer | undefined {
  try {
    const bytes = fs.readFileSync(cache);
    return stamp.equals(bytes.subarray(0, stamp.length)) ? bytes.subarray(stamp.length) : undefined;
  } catch {
    return undefined;
  }
}

/** V8 trusts the bytes, so they appear whole or not at all. */
function write(cache: string, stamp: Buffer, script: Script): void {
  const draft = `${cache}.${process.pid}`;
  try {
    fs.mkdirSync(dirname(cache), { recursive: true });
    fs.writeFileSync(draft, stamp, { flag: "wx" });
    try {
      fs.appendFileSync(draft, script.createCachedData(), { flush: true });
      fs.renameSync(draft, cache);
    } finally {
      fs.rmSync(draft, { force: true });
    }
  } catch {
    // A read-only installation, or another thread is writing it. The next start is only slower.
  }
}

/** `lazy`, with V8's code cache. The bundle cannot use `import()`; it has `importFile` for that. */
export function cached<T>(name: string): Cached<T> {
  const filename = distFile(`${name}.cjs`);
  const cache = distFile(`.compiled/${name}-${process.version}-${process.platform}-${process.arch}`);
  const stamp = stampOf(filename);
  const cachedData = read(cache, stamp);
  const source = `(function (module, exports, require, __filename, __dirname) {${fs.readFileSync(filename, "utf8")}\n})`;
  const script = new Script(source, { filename, cachedData });
  const module = { exports: {} as T };
  script.runInThisContext()(module, module.exports, createRequire(filename), filename, dirname(filename));
  const isKept = cachedData !== undefined && !script.cachedDataRejected;
  return { exports: module.exports, save: () => (isKept ? undefined : write(cache, stamp, script)) };
}
