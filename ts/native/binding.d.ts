// Generated from crates/binding by `npm run build`. Do not edit.

/** The stored values that one name stands for, as they were when this was made. */
export declare class StoredValues {
  constructor(dir: string, name: string, at?: string | undefined | null)
  /** The parts and how each is encoded. */
  describe(): string
  /** Moves to the start of a part. */
  select(part: number): void
  /** Fills `into` with the next bytes of the selected part. */
  read(into: Uint8Array): void
  /** Closes the files now, rather than when the garbage collector comes. */
  close(): void
}

/** Analyses a file as the snapshot first saw it, or `source` in its place. */
export declare function analyseModule(snapshot: number, root: string, file: string, source?: string | undefined | null): string

/** The digest of the chunks joined, in hexadecimal. */
export declare function digestChunks(chunks: Array<Uint8Array>, recipe: DigestRecipe): string

/** The digest of each file, in parallel. */
export declare function digestFiles(paths: Array<string>, recipe: DigestRecipe): Array<string>

/** The digest of each item, in parallel. */
export declare function digestMany(items: Array<Uint8Array>, recipe: DigestRecipe): Array<string>

/** The options of `rmake/digest` that the core applies. */
export interface DigestRecipe {
  algo: string
  seed: bigint
  skip: number
  length?: number
}

/** The XXH3-128 of the bytes, as 32 hex digits. */
export declare function hashBytes(bytes: Uint8Array): string

/** The XXH3-128 of the chunks joined, as 32 hex digits. */
export declare function hashChunks(chunks: Array<Uint8Array>): string

/** The XXH3-128 of a file, as 32 hex digits. The calling thread stays free, however slow the disk is. */
export declare function hashFile(path: string): Promise<string>

/** The source map from the code that `analyseModule` gave to its `source`. */
export declare function moduleSourceMap(file: string, source: string): string | null

/** Markdown as HTML with holes, as JSON. */
export declare function outlineMarkdown(text: string): string

/** The outline of a TypeScript module, as JSON. */
export declare function outlineScript(source: string): string

/** Forgets the files of a snapshot. */
export declare function releaseSources(snapshot: number): void

/** Finds what `specifier` names in the file `importer`. */
export declare function resolveModule(snapshot: number, root: string, importer: string, specifier: string, isRequire: boolean): string

/** Forgets results, and gives their names. */
export declare function storeClean(dir: string, names: Array<string>): string

/** Removes the store, and says whether there was one. */
export declare function storeDestroy(dir: string): boolean

/** A target's last attempt. */
export declare function storeDiagnose(dir: string, name: string): string

/** Frees old values. */
export declare function storeGc(dir: string, keep: number, keepDays: number, dryRun: boolean): string

/** Past and current results, newest first. */
export declare function storeHistory(dir: string, name?: string | undefined | null): string

/** Recorded times, slowest first. */
export declare function storeTimes(dir: string, names: Array<string>): string

/** Those of `names` that the store has never seen, each with a suggestion. */
export declare function storeUnknown(dir: string, names: Array<string>): string

/** Rehashes the store. */
export declare function storeVerify(dir: string): string

/** TypeScript as JavaScript. */
export declare function stripTypes(source: string, oneLine: boolean): string
