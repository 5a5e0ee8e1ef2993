import { generator, seedOf } from "../../worker/random.ts";
import { copyOf, own } from "./copy.ts";
import { type Declared, type Item, type Settings, state } from "./state.ts";

export type Command<T = unknown> = (context: ReturnType<typeof contextOf>) => T;

/** Builds a command, a family, or the target that was declared under the name. */
export async function step<T>(name: string, what?: Command<T> | Declared, options?: Settings): Promise<Awaited<T>> {
  const given = typeof what === "function" ? target(what, options) : what;
  const declared = given ?? [...state().declared].find((it) => it.name === name)!;
  declared.result = await declared.build((declared.name ??= name));
  return declared.result as Awaited<T>;
}

/** A target, which `step` builds. */
export function target(command: Command, options: Settings = {}): Declared {
  return declareTarget(options, (name) => runCommand(name, options.seed ?? seedFor(name), options, command));
}

/** Names a target after its `const`, unless it has a `name` option. */
export function named<T>(name: string, made: T): T {
  const declared = made as Declared;
  if (state().declared.has(declared)) declared.name = declared.options.name ?? name;
  return made;
}

/** Something that has a value once `build` has run. */
export function declareTarget(options: Settings, build: Declared["build"]): Declared {
  const declared: Declared = {
    name: options.name,
    options,
    build,
    get value() {
      return own(declared.result);
    },
    get path(): never {
      throw new Error(`Only rmake has a file of ${declared.name}. In the script, read its value.`);
    },
    get paths() {
      return declared.path;
    },
    *entries() {
      for (const member of declared.items!())
        yield { name: member.id, axes: argsOf(member.axes!), value: copyOf(member.value) };
    },
  };
  state().declared.add(declared);
  return declared;
}

/** The values of a member's axes. */
export function argsOf(axes: Record<string, Item>): Record<string, unknown> {
  return Object.fromEntries(Object.entries(axes).map(([key, it]) => [key, copyOf(it.value, !it.built)]));
}

/** The seed that rmake gives a name. */
export function seedFor(name: string, root: number = state().config.seed ?? 0): number {
  return seedOf(root, name);
}

/** Runs a command with rmake's random numbers, and gives its result as it would read back from the store. */
export async function runCommand(name: string, seed: number, options: Settings, command: Command): Promise<unknown> {
  const { random } = Math;
  Math.random = generator(seed);
  state().copies.clear();
  state().running = { seed, pythonCalls: 0 };
  try {
    const [result, { format }] = [await command(contextOf(name, seed, options)), options];
    if (typeof format !== "object" && format !== "arrow") return copyOf(result);
    const bytes = typeof format === "object" ? await format.encode(result) : undefined;
    const decode = (): unknown => (typeof format === "object" ? format.decode(new Uint8Array(bytes!)) : result);
    const stored = decode();
    if (Object(stored) === stored && (bytes || !Array.isArray(stored))) state().decoders.set(stored as object, decode);
    return stored;
  } finally {
    Math.random = random;
  }
}

/** What a command is told about its run. Its files go to a temporary folder. */
function contextOf(name: string, seed: number, { cores = 1, meta = {} }: Settings) {
  let [folder, count] = ["", 0];
  const file = (extension: string = ""): string => {
    const prefix = `${process.getBuiltinModule("node:os").tmpdir()}/step-`;
    folder ||= process.getBuiltinModule("node:fs").mkdtempSync(prefix);
    return `${folder}/${++count}${extension.replace(/^(?=[^.])/, ".")}`;
  };
  const progress = (_done: number, _total?: number): void => {};
  return { name, seed, attempt: 1, cores, meta, signal: new AbortController().signal, progress, file };
}
