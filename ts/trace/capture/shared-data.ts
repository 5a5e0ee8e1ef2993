// The variables and data of the top level that commands can reach, for the check that no command changes them.
import type { Capture } from "../../loader/analysis.ts";
import type { Site } from "../../loader/module.ts";
import type { Reader } from "../../loader/tags.ts";
import type { Ref } from "./graph.ts";

/** An object that code refers to, or a variable that some function assigns to. */
export interface SharedData {
  name: string;
  /** The first code that refers to it. */
  site: Site;
  /** The nodes of the code that refers to it. */
  users: Ref[];
  /** Whether more than one piece of code refers to it. A memo is used only by the function that keeps it. */
  isReadElsewhere?: boolean;
  /** The object, or a function that reads the variable. */
  object?: object;
  read?: () => unknown;
}

function readOrUndefined(reader: Reader, slot: number): unknown {
  try {
    return reader(slot);
  } catch {
    return undefined;
  }
}

/** Collects them during a traversal. */
export class SharedDataFinder {
  readonly #found = new Map<object, SharedData>();
  readonly #variables = new Map<object, Map<string, object>>();

  note(user: Ref, site: Site, capture: Capture, reader: Reader, value: unknown): void {
    if (site.kind === "operation" || capture.labels[0] === "import.meta") return;
    const [name] = capture.labels;
    if (typeof value === "object" && value !== null) this.#use(value, user, site, name).object = value;
    // The variables of one name in a module stand for each other.
    if (capture.slot === undefined || !capture.mutable) return;
    const inModule = this.#variables.get(site.module) ?? new Map<string, object>();
    this.#variables.set(site.module, inModule);
    if (!inModule.has(name)) inModule.set(name, {});
    this.#use(inModule.get(name)!, user, site, name).read ??= () => readOrUndefined(reader, capture.slot!);
  }

  #use(key: object, user: Ref, site: Site, name: string): SharedData {
    let data = this.#found.get(key);
    if (!data) this.#found.set(key, (data = { name, site, users: [] }));
    if (data.users.at(-1) !== user) data.users.push(user);
    data.isReadElsewhere ||= data.site !== site;
    return data;
  }

  list(): SharedData[] {
    return [...this.#found.values()];
  }
}
