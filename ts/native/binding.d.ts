// Generated from crates/binding by `npm run build`. Do not edit.

/** The addons, a child process or a Worker. Its accesses go to the logs that use it. */
export declare class AccessSource {
  /** A new one, for a child process or a Worker that `starter` starts. */
  constructor(starter: FileLog)
  /** Starts to observe the addons that are loaded, and with `node` Node's own native code too. */
  static addons(node: boolean): AccessSource
  /** Makes `user` a user. `texts` are among the arguments of its call. */
  enter(user: FileLog, texts: Array<string>): void
  noteGap(gap: string): void
  /** Gives `user` the reads that no other accounts for. */
  standBy(user: FileLog): void
  /** Observes the process that this thread starts before `endSpawn`. */
  beginSpawn(starter: FileLog): void
  /** A number for `FileLog.ofWorker`. */
  share(starter: FileLog): number
}

/** Pipes whose text becomes an attempt's output. */
export declare class ChildOutput {
  /** For the child's standard output and standard error. There are none on Windows. */
  descriptors(): Array<number>
  /** Call it once the child has started, and again when it has ended. */
  flush(): void
}

/** The accesses of one attempt, load or Worker. A kind is its place in `rmake_observe::Kind::ALL`. */
export declare class FileLog {
  constructor(rules: PathRules, isLoad: boolean)
  /** The log of the Worker that was given `number`. */
  static ofWorker(number: number): FileLog | null
  /** Call it before the access is made. False if the path does not count. */
  note(kind: number, path: string, pattern?: string | undefined | null): boolean
  /** Notes what a load depends on, though no command does. */
  noteUncounted(kind: number, path: string): void
  /** What could not be seen. */
  gaps(): Array<string>
  mark(): number
  /** The accesses since `mark`, also those that had been made before; without one, all. */
  since(mark?: number | undefined | null): Array<LoggedAccess>
  /** Adds what `earlier` read at these places, with the state that the files had then. */
  inherit(earlier: FileLog, places: Array<number>): void
  /** Says that this thread calls an addon for it, until `endAddonCall`. */
  beginAddonCall(): void
  /** Whether addons have unfinished work of its. */
  hasPendingWork(): boolean
  finish(): void
}

/** What one pass of a run hands to the next. */
export declare class NextPass {}

/** Which paths count for a project. */
export declare class PathRules {
  /** Nothing in the folders `own` counts. */
  constructor(root: string, own: Array<string>)
}

/** A plan as one thread has loaded it. */
export declare class Plan {
  /** `environment` is JSON of the variables as the load has left them. */
  constructor(plan: PackedPlan, environment: string)
  /** Takes in what the load did with files, and the modules that it read. */
  noteLoad(log: FileLog | undefined | null, modules: Array<string>): void
  /** A handle for another thread. */
  share(): number
  /** The hash of a ref and all it leads to. */
  hashOf(reference: number): string
  /** JSON of the inputs and the outputs that are known before a run. */
  files(): string
}

export declare class Run {
  /** `plan` is a handle, and `options` JSON. */
  constructor(plan: number, snapshot: StoreSnapshot, options: string, pass?: NextPass | undefined | null)
  /** A handle for the workers. */
  share(): number
  /** Writes what is committed, and tells what has happened. */
  poll(): RunUpdate
  /** A snapshot as JSON, unless the engine is busy. */
  progress(): string | null
  /** How far the transfers to and from the remote have come, as JSON. */
  transferred(): string
  addWorker(monitor: WorkerMonitor): void
  /** Says that its plan was kept from an earlier run, so that it is no worker's own load. */
  markPlanAsKept(): void
  /** Gives up on a worker. Its attempts fail with `cause`, which is JSON; with `culprits`, the others run again. */
  dropWorker(monitor: WorkerMonitor, isFirst: boolean, cause: string, culprits?: Array<number> | undefined | null): void
  nextJob(): PackedJob | null
  /** Takes in what a back end tells of its job. */
  updateJob(id: number, update: AttemptUpdate, host?: string | undefined | null): void
  /** Ends a job with its runner's report. Its files may take `latency` seconds to appear. */
  finishJob(id: number, report: Uint8Array, output: string, latency: number): void
  /** Ends a job with a failure, which is JSON. */
  failJob(id: number, cause: string, output: string, report?: Uint8Array | undefined | null): void
  /** Fails a job that had succeeded. */
  revokeJob(id: number, cause: string): void
  /** Whether a runner's report from an earlier run may still be used. */
  isCurrent(report: Uint8Array): boolean
  /** Starts nothing more, and keeps no result that comes in from now on, but for those of pools if it `spares_pools`. */
  interrupt(sparesPools: boolean): void
  /** The folder of values, and the back end's own. */
  folders(): string
  /** JSON of the paths that were read, of those only listed or asked about, and of those written. */
  touched(): string
  /** Answers a question about a survey that is over. Both are JSON. */
  query(query: string): string
  /** Whether a worker may still change a database by closing it, so that it must end before the run closes. */
  hasOpenFiles(): boolean
  /** Once the run is over: what to begin another pass with, if there must be one. */
  nextPass(): NextPass | null
  /** Syncs and closes the store, and gives the summary as JSON. */
  close(): string
}

/** A plan as an earlier load left it. */
export declare class StoredPlan {
  /** There is none if the file is missing, damaged, foreign or out of date. `environment` is JSON. */
  static open(file: string, identity: string, environment: string): StoredPlan | null
  about(): string
  /** It can be taken once. `environment` is JSON of the variables as the load would have left them. */
  take(environment: string): Plan
}

/** The stored values that one name stands for, as they were when this was made. */
export declare class StoredValues {
  /** `selection` is JSON of the results to take in place of the current ones. */
  constructor(dir: string, name: string, at?: string | undefined | null, selection?: string | undefined | null)
  /** The parts and how each is encoded. */
  describe(): string
  /** Fetches the parts that are still on a remote: from `remote`, or else from the one that they came from. */
  fetch(remote?: string | undefined | null): Promise<string> | null
  /** Moves to the start of a part. */
  select(part: number): void
  /** Fills `into` with the next bytes of the selected part. */
  read(into: Uint8Array): void
  /** Closes the files now, rather than when the garbage collector comes. */
  close(): void
}

/** An open store, ready for one run. */
export declare class StoreSnapshot {
  constructor(dir: string, forWriting: boolean)
  /** If another run has the store: JSON of that run, and of the error for one that will not wait. */
  holder(): string | null
  /** Lets go of a store that no run has taken. */
  close(): void
}

export declare class WorkerMonitor {
  constructor(number: number)
  /** A handle for the worker. */
  share(): number
  /** Whether any attempt has passed one of its limits. */
  checkLimits(): boolean
  /** Oldest first. */
  attempts(): Array<OpenAttempt>
  /** Gives the worker no more tasks. */
  retire(): void
  /** JSON of the failure of a worker that has no attempt, and is too busy to ask for one. */
  stalled(): string | null
  /** Where there is no CPU clock: how long the worker's event loop has been busy in all. */
  setBusy(seconds: number): void
  /** An attempt's progress, and its output since the last call. */
  update(id: number): AttemptUpdate
  /** Gives up on a runner's thread. `cause` is JSON. */
  abandon(cause: string): Array<AbandonedAttempt>
}

/** The attempts of one worker. `id` is always an attempt's. */
export declare class WorkerSession {
  /** `monitor` and `run` are handles. */
  static inRun(plan: Plan, monitor: number, run: number): WorkerSession
  static alone(plan: Plan, monitor: number, valuesFolder: string): WorkerSession
  /** Opens an attempt of the next task: 1 if there is one, 0 if none is ready, -1 once the run is over. */
  take(scratch: Uint8Array, waitMs: number): number
  /** Opens an attempt of the task in a job's payload, or gives JSON of why this machine cannot run it. */
  unpack(scratch: Uint8Array, payload: Uint8Array): string | null
  /** Gives the attempt all that `log` has seen. It does nothing if the attempt has ended. */
  takeFileLog(id: number, log: FileLog): void
  /** JSON of the task's name, attempt, cores, seed and axes. */
  describe(id: number): string | null
  /** Opens an input. Its bytes follow the header if they fit, and otherwise come from `read`. */
  open(id: number, scratch: Uint8Array, source: number, index: number, member: number, axis: number): void
  read(id: number, into: Uint8Array): void
  memberName(id: number, family: number, member: number): string | null
  memberIsMissing(id: number, family: number, member: number): boolean
  /** JSON of why a member was left out. */
  memberFailure(id: number, family: number, member: number): string | null
  memberAxes(id: number, family: number): Array<string>
  /** Notes that the command used its seed, its name, its `meta`, the entries of the named family, or the named codec. */
  observe(id: number, kind: 'seed' | 'name' | 'meta' | 'entries' | 'codec', name: string): void
  observeEnv(id: number, name: string, value?: string | undefined | null): void
  track(id: number, path: string, isOutput: boolean): void
  inputHash(id: number, path: string): string | null
  passOn(id: number, path: string): boolean
  /** `hash` is what `inputHash` gave. */
  inheritInput(id: number, path: string, hash: string): void
  keepFile(id: number, extension: string): string
  /** Has the run report a `Problem`, which is JSON, when the attempt ends. */
  warn(id: number, problem: string): void
  /** Adds to the attempt's output. False if it has ended. */
  write(id: number, isError: boolean, text: string): boolean
  progress(id: number, done: number, total?: number | undefined | null): void
  /** Notes that the command has its abort signal. */
  listen(id: number): void
  /** The thread turns to this attempt's code. */
  enter(id: number): void
  /** Answers with a value that is one chunk and has no details. */
  builtPlain(id: number, bytes: Uint8Array): void
  /** `details` is JSON. */
  built(id: number, chunks: Array<Uint8Array>, details: string): void
  /** Adds an item to the axis being cut. `label` is JSON. */
  addRow(id: number, label: string, bytes: Uint8Array, visible?: string | undefined | null): void
  sliced(id: number): void
  triggered(id: number, condition?: boolean | undefined | null, change?: string | undefined | null, key?: string | undefined | null): void
  /** `descriptions` is JSON. */
  described(id: number, descriptions: string): void
  /** `failure` is JSON. `is_final` forbids a retry, and `retry_after` puts it off by this many seconds. */
  failed(id: number, failure: string, isFinal: boolean, retryAfter?: number | undefined | null): void
  /** Fails an attempt whose command has already returned. */
  revoke(id: number, failure: string): void
  /** A runner's report of an attempt that has answered. */
  report(id: number): RunnerReport | null
  /** A read-only file of a target's value, or with `family` of that opened family's `member`. */
  valuePath(id: number, declaration: number, family: number | undefined | null, member: number): string
  /** The folders of kept files and of values. */
  storeFolders(id: number): Array<string>
  /** What a child prints after the attempt has ended goes to this process's standard error. */
  childOutput(id: number): ChildOutput
}

export interface AbandonedAttempt {
  id: number
  output: string
}

/** Notes the value of a secret variable. */
export declare function addSecret(name: string, value: string): void

/** Analyses a file as the snapshot first saw it, or `source` in its place. */
export declare function analyseModule(snapshot: number, root: string, file: string, source?: string | undefined | null): string

export interface AttemptUpdate {
  output?: string
  done?: number
  total?: number
}

/** Has V8 collect its garbage now, by telling it for a moment that a vast amount of memory lies outside its heap. */
export declare function collectGarbage(): void

/** V8's compiled form of `code`, if an earlier load has kept it. */
export declare function compiledCode(snapshot: number, root: string, code: string): Buffer | null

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

export declare function endAddonCall(): void

/** Kills the processes that descend from a child of this one. Only Linux can tell which they are. */
export declare function endDescendants(pid: number): void

export declare function endSpawn(): void

/** Ends the process without waiting for its threads, one of which may be stuck in a native call. */
export declare function exitNow(code: number): void

/** Ends the process if this thread does not call `signalHeard` soon after an interrupt. Its handlers must be in place. */
export declare function exitOnUnheardSignal(): void

/** A load of a plan that has ended. */
export interface FinishedLoad {
  /** What `StoredPlan.about` will give. */
  about: string
  /** All that must be the same for the plan to be used, besides paths and variables. */
  identity: string
  /** JSON of the environment before the load. */
  environment: string
  /** The variables that it read, unless it listed them all. */
  variables?: Array<string>
  snapshot: number
  root: string
  /** When the snapshot was begun, in milliseconds since 1970. */
  began: number
}

/** The XXH3-128 of the bytes, as 32 hex digits. */
export declare function hashBytes(bytes: Uint8Array): string

/** The XXH3-128 of the chunks joined, as 32 hex digits. */
export declare function hashChunks(chunks: Array<Uint8Array>): string

/** The XXH3-128 of a file, as 32 hex digits. The calling thread stays free, however slow the disk is. */
export declare function hashFile(path: string): Promise<string>

/** The packages that are installed for the one in `folder`. */
export declare function installedWith(snapshot: number, root: string, folder: string): string

/** Whether a file of this name never counts. */
export declare function isLitter(name: string): boolean

export declare function keepCompiledCode(snapshot: number, root: string, code: string, compiled: Uint8Array): void

/** One access of a `FileLog`. */
export interface LoggedAccess {
  kind: number
  path: string
  pattern?: string
  /** Its number in the log. */
  place: number
}

/** The text with a label in the place of each secret. */
export declare function maskSecrets(text: string): string

/** The source map from the code that `analyseModule` gave to its `source`. */
export declare function moduleSourceMap(file: string, source: string, dialect: string): string | null

/** A number that no other snapshot of this process has. */
export declare function nextSnapshot(): number

export interface OpenAttempt {
  id: number
  /** Whether its command could notice an abort. */
  listens: boolean
  /** JSON of its failure, once it has passed one of its limits. */
  overdue?: string
  hasTimeout: boolean
  isPooled: boolean
  /** Its code is the last that the thread ran. */
  isEntered: boolean
}

/** The code, images and includes of Markdown, as JSON. */
export declare function outlineMarkdown(text: string): string

/** The outline of a TypeScript module, as JSON. */
export declare function outlineScript(source: string): string

export interface PackedJob {
  /** JSON of the job without its payload. */
  job: string
  payload: Buffer
  /** The attempt's. */
  id: number
  isPooled: boolean
}

/** The fields of `Packed` in the engine. `rest` is JSON, without the environment. */
export interface PackedPlan {
  words: Uint32Array
  labels: Texts
  names: Texts
  declarations: Uint32Array
  rest: string
}

/** The parameters in the text of a function, as a pattern that takes the array of its arguments. */
export declare function parameterPattern(source: string): string | null

/** A function's text without instrumentation, from its text in the code that `analyseModule` gave. */
export declare function plainFunctionText(file: string, source: string, dialect: string, instrumented: string): string | null

/**
 * Begins a snapshot, and analyses a file and its imports in the background. The file `kept` has what earlier loads
 * made of modules under the same `version`.
 */
export declare function prefetchModule(snapshot: number, root: string, file: string, kept: string, version: string): void

/** Compiles one entry at the prompt. */
export declare function promptEntry(source: string): string

/** Forgets the files of a snapshot. */
export declare function releaseSources(snapshot: number): void

/** Frees the results on a remote that nobody has pushed for `keep_days`. `dir` is the store, which caches its records. */
export declare function remoteGc(address: string, dir: string, keepDays: number, dryRun: boolean): Promise<string>

/** What the file `kept` of `prefetchModule` should now hold, if the snapshot has added to it. */
export declare function renewedModules(snapshot: number, root: string): Buffer | null

/** The files that `analyseModule` was asked for so far. A thread that is stuck in one cannot tell. */
export declare function requestedModules(snapshot: number): Array<string>

/** Finds what `specifier` names in the file `importer`. */
export declare function resolveModule(snapshot: number, root: string, importer: string, specifier: string, isRequire: boolean): string

export interface RunnerReport {
  /** JSON of the failure, or else of the value's file if it is one. */
  error?: string
  value?: string
  payload: Buffer
  output: string
  /** The end of the output, which the supervisor has not collected. */
  unseen: string
}

export interface RunUpdate {
  /** A JSON array. */
  events: string
  workersWanted: number
  isOver: boolean
}

/** The bytes for `StoredPlan.open`. There are none if a file was written, or changed about the time of the load. */
export declare function sealPlan(plan: PackedPlan, load: FinishedLoad, log: FileLog): Buffer | null

/** Sets Node's `--conditions` for the snapshots that follow. */
export declare function setConditions(conditions: Array<string>): void

export declare function signalHeard(): void

/** Forgets results, and gives their names. */
export declare function storeClean(dir: string, names: Array<string>): string

/** Removes the store, and says whether there was one. */
export declare function storeDestroy(dir: string): boolean

/** A target's last attempt. */
export declare function storeDiagnose(dir: string, name: string): string

/** What differs between two runs of the project in `root`. */
export declare function storeDiff(dir: string, root: string, request: string): string

/** Frees old values. With `planned`, the answer to the query of that name, also those of targets that the plan lacks. */
export declare function storeGc(dir: string, request: string, planned?: string | undefined | null): string

/** Past and current results, newest first. */
export declare function storeHistory(dir: string, name?: string | undefined | null): string

/** The runs that had these parameters, newest first. */
export declare function storeRuns(dir: string, params: string): string

/** Recorded times, slowest first. */
export declare function storeTimes(dir: string, names: Array<string>): string

/** Those of `names` that the store has never seen, each with a suggestion. */
export declare function storeUnknown(dir: string, names: Array<string>): string

/** What takes the store's space. */
export declare function storeUsage(dir: string, names: Array<string>): string

/** Rehashes the store. */
export declare function storeVerify(dir: string): string

/** TypeScript as JavaScript. */
export declare function stripTypes(source: string, oneLine: boolean): string

/** Many strings as one, with the length of each. */
export interface Texts {
  joined: string
  lengths: Uint32Array
}

/** JSON of the variables of a module's top level, and of each name that it imports with a statement for that. */
export declare function topLevelNames(file: string, source: string): string

/** Lets workers see an interrupt at once. The process's own handlers must be in place, and must interrupt the run. */
export declare function watchSignals(): void
