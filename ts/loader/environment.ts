// Sees which environment variables are read where analysis cannot tell: by a computed key, or inside a package.
import { isJobVariable, isSetByScheduler } from "../protocol/job-variables.ts";

const REAL = Symbol.for("rmake.environment");

/** Node's own object, also once a view has taken its place. */
export const realEnvironment: NodeJS.ProcessEnv = ((globalThis as Record<symbol, NodeJS.ProcessEnv>)[REAL] ??=
  process.env);

const IS_CASELESS = process.platform === "win32";

/** A name as the environment spells it. Windows ignores case, but the copy that Node gives a thread does not. */
function spelled<Key extends string | symbol>(key: Key): Key | string {
  if (!IS_CASELESS || typeof key !== "string" || key in realEnvironment) return key;
  return Object.keys(realEnvironment).find((name) => name.toUpperCase() === key.toUpperCase()) ?? key;
}

/** A name as facts hold it. */
function recorded(name: string): string {
  return IS_CASELESS ? name.toUpperCase() : name;
}

/** The value by which a variable counts. */
export function countedValue(name: string): string | undefined {
  const isSet = Object.hasOwn(realEnvironment, spelled(name)) && !isSetByScheduler(name, realEnvironment);
  return isSet ? realEnvironment[spelled(name)] : undefined;
}

/** Variables that describe the machine, the terminal, the job or the caller. They do not count when a package reads them. */
const INCIDENTAL = new RegExp(
  [
    "^(_|HOME|USER(NAME|PROFILE)?|LOGNAME|SHELL|SHLVL|(OLD)?PWD|PATH(EXT)?|TE?MP(DIR)?|HOST(NAME)?|OSTYPE|LANG(UAGE)?|TZ)$",
    "^(COLUMNS|LINES|DISPLAY|EDITOR|PAGER|(LOCAL)?APPDATA|COMSPEC|SYSTEMROOT|CONTINUOUS_INTEGRATION|BUILD_NUMBER)$",
    "^(NODE_(?!ENV$)|(NPM|PNPM|YARN|NAPI|UV|XDG|LC|LD|DYLD|SSH|(OPEN)?SSL|WATCH|WSL|RMAKE|VSCODE|VITEST|JEST|OTEL|GRACEFUL_FS)_)",
    "^(GITHUB|GITLAB|RUNNER|TEAMCITY|TF|AGENT|SLURM|SGE|PBS|LSB|CUDA|OMP|RAYON)_",
    "(^|_)(CI|TERM|TMUX|(NO|FORCE)?COLORS?|COLORTERM|DEBUG|LOG(GING|LEVEL)?|VERBOSE|PROXY)(_|$)",
    "(KEY|TOKEN|SECRET|PASSWORD|CREDENTIAL)",
  ].join("|"),
  "i",
);

/** Watches the reads of one thread. */
export class Environment {
  /** `process.env` for the project's code. Every variable that is read through it counts. */
  readonly view: NodeJS.ProcessEnv;
  /** Every variable that the load read, incidental ones too. */
  readonly names: Set<string> = new Set();
  /** Whether the load listed the variables. */
  wasListed = false;
  /** The variables that count, in the order in which the load read them. */
  readonly log: string[] = [];
  /** How often the variables were listed. */
  listings = 0;
  readonly #global: NodeJS.ProcessEnv;
  #onRead?: (name: string) => void;
  #isTelling = false;
  /** What commands have set. A later run starts without it, so reading it back is no dependency. */
  readonly #assigned = new Set<string>();
  /** The names that a copy of the whole environment would read next, last first. */
  #copying: string[] = [];

  constructor(replacesGlobal: boolean) {
    this.view = this.#watch(true);
    this.#global = replacesGlobal ? (process.env = this.#watch(false)) : process.env;
  }

  /** Whether a value is `process.env`, by any way that leads to it. */
  is(value: unknown): boolean {
    return value === this.view || value === realEnvironment || value === this.#global;
  }

  /** The load is over: from now on, reads go to `onRead`. */
  handOver(onRead: (name: string) => void): void {
    this.#onRead = onRead;
  }

  #read(property: string | symbol, isProject: boolean): void {
    if (typeof property !== "string" || property in Object.prototype) return;
    const key = recorded(property);
    if (!this.#onRead) this.names.add(key);
    if (isJobVariable(key) || isSetByScheduler(key, realEnvironment)) return;
    if (this.#assigned.has(key) || (!isProject && INCIDENTAL.test(key))) return;
    if (!this.#onRead) return void this.log.push(key);
    // Whoever is told reads the variable too.
    if (this.#isTelling) return;
    this.#isTelling = true;
    try {
      this.#onRead(key);
    } finally {
      this.#isTelling = false;
    }
  }

  /** Starting a child process copies every variable, in the order of their listing. That reads none of them. */
  #isCopy(key: string | symbol): boolean {
    if (this.#copying.pop() === key) return true;
    this.#copying = [];
    return false;
  }

  #watch(isProject: boolean): NodeJS.ProcessEnv {
    const assign = (key: string | symbol): unknown =>
      this.#onRead && typeof key === "string" && this.#assigned.add(recorded(key));
    return new Proxy(realEnvironment, {
      get: (env, key) => {
        if (isProject || !this.#isCopy(key)) this.#read(key, isProject);
        return Reflect.get(env, spelled(key));
      },
      has: (env, key) => (this.#read(key, isProject), Reflect.has(env, spelled(key))),
      getOwnPropertyDescriptor: (env, key) => {
        if (isProject || !this.#copying.includes(key as string)) this.#read(key, isProject);
        return Reflect.getOwnPropertyDescriptor(env, spelled(key));
      },
      ownKeys: (env) => {
        this.listings++;
        this.wasListed ||= !this.#onRead;
        this.#copying = Object.keys(env).reverse();
        return Reflect.ownKeys(env);
      },
      // With the proxy as receiver, an assignment would become a definition that `process.env` refuses.
      set: (env, key, value) => (assign(key), Reflect.set(env, spelled(key), value)),
      deleteProperty: (env, key) => (assign(key), Reflect.deleteProperty(env, spelled(key))),
    });
  }
}
