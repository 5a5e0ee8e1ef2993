// The `$r_…` functions that crates/analysis splices into project code.
import { rawText } from "./function-text.ts";
import type { Site } from "./module.ts";
import type { Frame } from "./opaque/frame.ts";
import type { PrivateReader } from "./project-values.ts";
import type { Recording } from "./recording.ts";
import { type Reader, Tag } from "./tags.ts";

/** A method of an object literal. One without a key stands for all that have computed keys. */
type Method = [site: number, reader: Reader, key?: string, part?: "value" | "get" | "set"];

function eachFunction(holder: object, visit: (member: object, key: string | symbol, part: string) => void): void {
  for (const key of Reflect.ownKeys(holder)) {
    const property = Object.getOwnPropertyDescriptor(holder, key)!;
    for (const part of ["value", "get", "set"] as const) {
      if (typeof property[part] === "function") visit(property[part] as object, key, part);
    }
  }
}

/** Whether `member` was written as the method `key`, and is not some other function that the literal holds. */
function isMethod(member: object, key: string | symbol): boolean {
  const name = typeof key === "symbol" ? `[${key.description}]` : key;
  const isNamed = [name, `get ${name}`, `set ${name}`].includes((member as { name: string }).name);
  return isNamed && !Tag.site(member) && /^(async)?\s*(\*|get|set)?\s*\[/.test(rawText(member));
}

function tagMethods(object: object, methods: Method[], sites: Site[], { homes }: Recording): void {
  const tag = (member: object, site: number, reader: Reader): void => {
    Tag.set(member, sites[site], reader);
    if (sites[site].usesSuper) homes.set(member, object);
  };
  // Of two methods with one key, the later is the one that the object has.
  const tagged = new Set<unknown>();
  for (const [site, reader, key, part] of methods) {
    if (key === undefined) {
      eachFunction(object, (member, at) => isMethod(member, at) && tag(member, site, reader));
      continue;
    }
    // A later spread may have put another function there.
    const member: unknown = Object.getOwnPropertyDescriptor(object, key)?.[part!];
    if (typeof member !== "function" || (Tag.site(member) && !tagged.has(member))) continue;
    if (member.name !== (part === "value" ? key : `${part} ${key}`)) continue;
    tag(member, site, reader);
    tagged.add(member);
  }
}

const first = (value: unknown): unknown => value;
const second = (_: unknown, value: unknown): unknown => value;
const SWITCHED_OFF = { on: false, fn: first, methods: first, got: first, each: first, arg: second, end: second };

/**
 * The switch, and the wrappers around functions and operations. They are inherited, and the prototype is swapped once the
 * plan has loaded: V8 takes a prototype's properties for constants, and so compiles commands as if they were not there.
 */
function wrappers(recording: Recording, sites: Site[]): object {
  const { opaque } = recording;
  const switchedOn = {
    on: true,
    fn(value: object | undefined, site: number, reader: Reader): unknown {
      // In sloppy code, the function of `if (a) function f() {}` does not exist yet.
      if (value) Tag.set(value, sites[site], reader);
      return value;
    },
    methods(object: object, methods: Method[] | false): object {
      if (methods) tagMethods(object, methods, sites, recording);
      return object;
    },
    arg(frame: Frame | false, value: unknown): unknown {
      if (frame && recording.isOn) opaque.argument(frame, value);
      return value;
    },
    // An `await` in the expression may end after the plan has loaded.
    end(frame: Frame | false, result: unknown, reader?: Reader): unknown {
      if (frame && recording.isOn) opaque.end(frame, result, reader);
      return result;
    },
    got: (value: unknown) => (opaque.got(value), value),
    each: (items: unknown) => opaque.iterate([items]) ?? items,
  };
  const current = Object.create(switchedOn) as object;
  recording.onStop(() => Object.setPrototypeOf(current, SWITCHED_OFF));
  return current;
}

/** The functions for one module, by the names that its code calls them. */
export function runtime(recording: Recording, sites: Site[]): Record<string, unknown> {
  const { opaque } = recording;
  const fieldKeys: unknown[][] = [];
  const { hooks } = recording.options;
  return {
    $r_wrappers: wrappers(recording, sites),
    // Holds a computed key until it has named the function that is its value.
    $r_key: undefined,
    $r_mark: () => hooks.mark(),
    $r_env: (env: unknown) => (env === process.env ? recording.environment.view : env),
    $r_name(mark: number, values: unknown[], names: string[]): void {
      for (let i = 0; i < values.length; i++) {
        const value = values[i];
        if (typeof value === "object" && value !== null) hooks.name(value, names[i], mark);
      }
    },
    $r_field(site: number, key: PropertyKey): PropertyKey {
      if (!recording.isOn) return key;
      // An object is turned into text once, and may change afterwards.
      const [made] = Reflect.ownKeys({ [key]: 0 });
      (fieldKeys[site] ??= []).push(made);
      return made;
    },
    $r_class(
      owner: { prototype: object },
      site: number,
      reader: Reader,
      fields?: PrivateReader,
      statics?: PrivateReader,
    ) {
      Tag.set(owner, sites[site], reader);
      recording.classes.set(owner, { fields, statics, keys: fieldKeys[site]?.splice(0) ?? [] });
      for (const holder of [owner, owner.prototype]) {
        eachFunction(holder, (member, key, part) => {
          const name = `${holder === owner ? "static " : ""}${part} ${String(key)}`;
          if (member !== owner) recording.members.set(member, { owner, name });
        });
      }
    },
    $r_begin: (mode: number, label: number, site: number, ...path: unknown[]) =>
      opaque.begin(mode, label, site < 0 ? undefined : sites[site], path),
    $r_now: () => opaque.current,
    $r_took: (label: number, values: unknown[], ...path: unknown[]) => opaque.took(label, values, path),
    $r_items: (...path: unknown[]) => opaque.iterate(path),
    $r_unsteady: () => opaque.markUnsteady(),
  };
}
