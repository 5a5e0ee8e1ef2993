// The language hides a closure's variables and an object's `#private` fields. V8's inspector shows them.
import type { Session } from "node:inspector";

const MAILBOX = "rmake.inspected";

interface Remote {
  objectId?: string;
}

interface Reply {
  result: Remote;
  internalProperties?: { name: string; value: Remote }[];
  privateProperties?: { value?: Remote }[];
}

interface Scope {
  description: string;
  object: Record<string, unknown>;
}

/** A session within this thread. Its methods throw if Node has no inspector. */
export class Inspector {
  #session?: Session;
  #mailboxId = "";
  /** Values cross between the code and the inspector through this. */
  readonly #mailbox: { value?: unknown } = {};

  /** Copies of the variables around a function, innermost first. A native function has none. */
  scopesOf(callee: object): Record<string, unknown>[] | undefined {
    const list = this.#describe(callee).internalProperties?.find(({ name }) => name === "[[Scopes]]")?.value;
    const scopes = list ? Array.from(this.#fetch([list])[0] as ArrayLike<Scope>) : [];
    const own = scopes.filter(({ description }) => !/^(Global|Script)/.test(description));
    return scopes.length > 0 ? own.map(({ object }) => object) : undefined;
  }

  /** The objects in an object's `#private` fields. */
  privateObjectsOf(object: object): unknown[] {
    return this.#fetch(
      this.#describe(object).privateProperties?.flatMap(({ value }) => (value?.objectId ? value : [])) ?? [],
    );
  }

  close(): void {
    this.#session?.disconnect();
    this.#session = this.#mailbox.value = undefined;
  }

  #describe(value: object): Reply {
    if (!this.#session) this.#connect();
    this.#mailbox.value = value;
    const { objectId } = this.#onMailbox("return this.value").result;
    return this.#post("Runtime.getProperties", { objectId, ownProperties: true });
  }

  #fetch(remotes: Remote[]): unknown[] {
    this.#onMailbox(
      "this.value = [...arguments]",
      remotes.map(({ objectId }) => ({ objectId })),
    );
    return this.#mailbox.value as unknown[];
  }

  #connect(): void {
    this.#session = new (process.getBuiltinModule("node:inspector").Session)();
    this.#session.connect();
    Reflect.set(globalThis, Symbol.for(MAILBOX), this.#mailbox);
    const expression = `globalThis[Symbol.for("${MAILBOX}")]`;
    this.#mailboxId = this.#post("Runtime.evaluate", { expression }).result.objectId!;
    Reflect.deleteProperty(globalThis, Symbol.for(MAILBOX));
  }

  #onMailbox(body: string, given: Remote[] = []): Reply {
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
