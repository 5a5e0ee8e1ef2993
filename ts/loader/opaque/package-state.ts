// Tells whether a call changed a package's own variables. The language hides them, and V8's inspector shows them.
import type { Session } from "node:inspector";
import { Module } from "node:module";
import { types } from "node:util";
import { rawText } from "../function-text.ts";
import { eachShown, isObject, ownValue } from "../objects.ts";

/** How many properties below a variable are compared. */
const DEPTH = 3;
/** A larger array, Map or Set is compared by its size. */
const LARGE = 1000;

const MAILBOX = "rmake.inspected";

interface Scope {
  description: string;
  object: object;
}

interface Reply {
  result: { objectId: string };
  internalProperties?: { name: string; value: { objectId: string } }[];
}

/** Every value near a function's variables, in a fixed order. */
export type State = unknown[];

export function isSameState(before: State, after: State): boolean {
  return before.length === after.length && before.every((value, at) => Object.is(value, after[at]));
}

/** Whether an object's classes may have `#private` fields, which a state leaves out. */
export function hasPrivateFields(object: object): boolean {
  for (let link: object | null = object; link; link = Object.getPrototypeOf(link) as object | null) {
    const type = types.isProxy(link) ? undefined : ownValue(link, "constructor");
    if (types.isProxy(link) || (typeof type === "function" && /\.#\w|__?(class)?[pP]rivate/.test(rawText(type)))) return true;
  }
  return false;
}

function sizeOf(object: object): number {
  if (Array.isArray(object)) return object.length;
  if (types.isMap(object)) return Reflect.get(Map.prototype, "size", object);
  return types.isSet(object) ? Reflect.get(Set.prototype, "size", object) : 0;
}

function flatten(roots: object[]): State {
  const state: State = [];
  const seen = new Set<unknown>([globalThis, process, ...roots]);
  let level = roots;
  for (let depth = 0; depth <= DEPTH; depth++) {
    const next: object[] = [];
    const add = (value: unknown): void => {
      state.push(value);
      if (typeof value !== "object" || value === null || seen.has(value) || value instanceof Module) return;
      seen.add(value);
      next.push(value);
    };
    for (const object of level) {
      if (types.isProxy(object)) continue;
      if (sizeOf(object) > LARGE) state.push(sizeOf(object));
      else if (types.isModuleNamespaceObject(object)) Object.values(object).forEach(add);
      else if (types.isTypedArray(object)) state.push(...object.subarray(0, LARGE));
      else eachShown(object, add);
    }
    level = next;
  }
  return state;
}

export class PackageState {
  #session?: Session;
  #mailboxId = "";
  readonly #mailbox: { value?: unknown } = {};

  /** The state that `callee` has in its variables and in `holder`. Absent if it is native, or there is no inspector. */
  read(callee: object, holder: unknown): State | undefined {
    try {
      const scopes = this.#scopesOf(callee)?.filter(({ description }) => !/^(Global|Script)/.test(description));
      return scopes && flatten([...scopes.map(({ object }) => object), ...[callee, holder].filter(isObject)]);
    } catch {
      return undefined;
    }
  }

  close(): void {
    this.#session?.disconnect();
    this.#session = undefined;
  }

  #scopesOf(callee: object): Scope[] | undefined {
    if (!this.#session) this.#connect();
    this.#mailbox.value = callee;
    const { objectId } = this.#onMailbox("return this.value").result;
    const { internalProperties } = this.#post("Runtime.getProperties", { objectId, ownProperties: true });
    const list = internalProperties?.find(({ name }) => name === "[[Scopes]]")?.value;
    if (!list) return undefined;
    this.#onMailbox("this.value = arguments[0]", { objectId: list.objectId });
    const scopes = Array.from(this.#mailbox.value as ArrayLike<Scope>);
    return scopes.length > 0 ? scopes : undefined;
  }

  #connect(): void {
    this.#session = new (process.getBuiltinModule("node:inspector").Session)();
    this.#session.connect();
    Reflect.set(globalThis, Symbol.for(MAILBOX), this.#mailbox);
    const expression = `globalThis[Symbol.for("${MAILBOX}")]`;
    this.#mailboxId = this.#post("Runtime.evaluate", { expression }).result.objectId;
    Reflect.deleteProperty(globalThis, Symbol.for(MAILBOX));
  }

  #onMailbox(body: string, ...given: object[]): Reply {
    const functionDeclaration = `function () { ${body} }`;
    return this.#post("Runtime.callFunctionOn", { objectId: this.#mailboxId, functionDeclaration, arguments: given });
  }

  /** A session within its own thread answers at once. */
  #post(method: string, parameters: object): Reply {
    let answer: Reply | undefined;
    this.#session!.post(method, parameters, (_, reply) => (answer = reply as Reply));
    if (!answer) throw new Error(`The inspector did not answer ${method}.`);
    return answer;
  }
}
