// Says where an unstorable object comes from, and how to store it.
import { Session } from "node:inspector";
import { types } from "node:util";
import { constructorOf, isNative } from "./kinds.ts";
import type { Refusal } from "./refusal.ts";

interface Advice extends Pick<Refusal, "what" | "key"> {
  /** More lines for the message, or none. */
  advice: string;
}

const MOST_FIELDS = 6;
const IDENTIFIER = /^[a-z$][\w$]*$/i;
const PROBE = "__rmakeProbe";

/** What has a better remedy than a codec, by the name of its class. */
const UNFINISHED: Record<string, string | undefined> = {
  LazyDataFrame: "It is a query that has not run. Return its collectSync().",
  DuckDBResultReader: "Return its getRowObjects().",
  DuckDBMaterializedResult: "Return its getRowObjects().",
  DuckDBResult: "Return its getRowObjects().",
  Vector: "Return its toArray(), or a table.",
};

/** The debugger alone knows a function's file, and what lies behind a proxy. */
function withDebugger<T>(use: (look: (value: object, slot: string) => Slot) => T): T {
  const [session, files] = [new Session(), new Map<string, string>()];
  // Within one thread, the session answers at once.
  const ask = (method: string, params?: object): Record<string, never> => {
    let answer: unknown;
    session.post(method, params, (_, result) => (answer = result));
    return answer as Record<string, never>;
  };
  session.connect();
  session.on("Debugger.scriptParsed", ({ params }) => files.set(params.scriptId, params.url));
  const look = (value: object, slot: string): Slot => {
    Reflect.set(globalThis, PROBE, value);
    const { objectId } = ask("Runtime.evaluate", { expression: PROBE }).result;
    const slots: { name: string; value: { objectId?: string; value?: { scriptId: string } } }[] =
      ask("Runtime.getProperties", { objectId, ownProperties: true }).internalProperties ?? [];
    const found = slots.find(({ name }) => name === slot)?.value;
    if (!found?.objectId) return { file: files.get(found?.value?.scriptId ?? "") };
    const functionDeclaration = `function () { globalThis.${PROBE} = this; }`;
    ask("Runtime.callFunctionOn", { objectId: found.objectId, functionDeclaration });
    return { object: Reflect.get(globalThis, PROBE) };
  };
  try {
    ask("Debugger.enable");
    return use(look);
  } finally {
    Reflect.deleteProperty(globalThis, PROBE);
    session.disconnect();
  }
}

interface Slot {
  file?: string;
  object?: object;
}

function methodsOf(object: object): Function[] {
  const properties = Object.values(Object.getOwnPropertyDescriptors(object));
  return properties.map(({ value, get }) => get ?? value).filter((part) => typeof part === "function");
}

function classOf(object: object): Function | undefined {
  const constructor = constructorOf(Object.getPrototypeOf(object) ?? {});
  return constructor && !isNative(constructor) ? constructor : undefined;
}

/** The object itself, or what a proxy stands for, and the package that has its code. */
function originOf(culprit: object): { object: object; from?: string } {
  try {
    return withDebugger((look) => {
      const [object, handler] = types.isProxy(culprit)
        ? [look(culprit, "[[Target]]").object!, look(culprit, "[[Handler]]").object!]
        : [culprit, {}];
      const code =
        typeof object === "function" ? object : (classOf(object) ?? methodsOf(object)[0] ?? methodsOf(handler)[0]);
      const file = code && look(code, "[[FunctionLocation]]").file?.replaceAll("\\", "/").replaceAll("%40", "@");
      return { object, from: /.*node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(file ?? "")?.[1] };
    });
  } catch {
    // This Node has no inspector.
    return { object: types.isProxy(culprit) ? {} : culprit };
  }
}

function nameOf(object: object): string | undefined {
  const tag: unknown = Reflect.get(object, Symbol.toStringTag);
  return classOf(object)?.name.replace(/^_/, "") || (typeof tag === "string" ? tag : undefined);
}

/** Its public data, and its class's getters. None of those runs. */
function fieldsOf(object: object): string[] {
  const own = Object.entries(Object.getOwnPropertyDescriptors(object)).filter(
    ([, { value }]) => typeof value !== "function",
  );
  const inherited = Object.entries(Object.getOwnPropertyDescriptors(classOf(object)?.prototype ?? {}));
  const names = [...inherited.filter(([, { get }]) => get), ...own].map(([name]) => name);
  return names.filter((name) => IDENTIFIER.test(name)).slice(0, MOST_FIELDS);
}

function remedies(object: object, name: string | undefined): string {
  if (name && UNFINISHED[name]) return `\n${UNFINISHED[name]}`;
  const fields = typeof object === "function" ? [] : fieldsOf(object);
  const picking = fields.length > 0 ? `\nTo keep some fields, pick them: const { ${fields.join(", ")} } = value;` : "";
  const test = classOf(object) ? `value instanceof ${name}` : "…";
  const [data, back] =
    "toJSON" in object ? ["value.toJSON()", classOf(object) ? `new ${name}(data)` : "…"] : ["…", "…"];
  const codec = `name: "${name ?? "…"}", test: (value) => ${test}, encode: (value) => ${data}, decode: (data) => ${back}`;
  return `${picking}\nTo store it whole, give the config a codec: codecs: [{ ${codec} }]`;
}

/** A refusal's words, with the class and package of an object that is not the user's own. */
export function advise({ culprit, what, key }: Refusal): Advice {
  if (Object(culprit) !== culprit || /await|\.value|codec/.test(what)) return { what, key, advice: "" };
  const { object, from } = originOf(culprit as object);
  const name = typeof object === "function" ? undefined : nameOf(object);
  if (from === undefined) return { what, key, advice: name && key === undefined ? remedies(object, name) : "" };
  const thing = typeof object === "function" ? "a function" : name ? `an instance of ${name}` : "an object";
  return { what: `${thing}, from the package ${from}`, key: undefined, advice: remedies(object, name) };
}
