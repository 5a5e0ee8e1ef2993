// The `$r_…` functions that crates/analysis splices into project code.
import { rawText } from "./function-text.ts";
import { isObject } from "./objects.ts";
import type { Subject } from "./origins.ts";
import type { PrivateReader, Recording } from "./recording.ts";
import { type Reader, type Site, Tag } from "./tags.ts";

/** A method of an object literal. One without a key stands for all that have computed keys. */
type Method = [site: number, reader: Reader, key?: string, part?: "value" | "get" | "set"];
type Effect = [site: number, reader: Reader, receiver: Subject, ...passed: Subject[]];

/** How many targets had been declared, and how many files read, when an expression began. */
interface Start {
  declared: number;
  read: number;
}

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

/** The functions for one module, by the names that its code calls them. */
export function runtime(recording: Recording, sites: Site[]): Record<string, unknown> {
  const { origins } = recording;
  const receivers: unknown[] = [];
  const fieldKeys: unknown[][] = [];
  const { hooks } = recording.options;
  return {
    $r_on: true,
    // Holds a computed key until it has named the function that is its value.
    $r_key: undefined,
    $r_mark: () => hooks.mark(),
    $r_env: (env: unknown) => (env === process.env ? recording.environment : env),
    $r_name(mark: number, values: unknown[], names: string[]): void {
      for (let i = 0; i < values.length; i++) {
        const value = values[i];
        if (typeof value === "object" && value !== null) hooks.name(value, names[i], mark);
      }
    },
    $r_fn(value: object | undefined, site: number, reader: Reader): unknown {
      // In sloppy code, the function of `if (a) function f() {}` does not exist yet.
      if (value) Tag.set(value, sites[site], reader);
      return value;
    },
    $r_methods(object: object, methods: Method[] | false): object {
      if (methods) tagMethods(object, methods, sites, recording);
      return object;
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
    $r_start: (): Start => ({ declared: hooks.mark(), read: origins.contents.length }),
    $r_content(content: unknown): unknown {
      origins.noteContent(content);
      return content;
    },
    $r_file(path: unknown): unknown {
      origins.noteFile(path);
      return path;
    },
    // An `await` in the expression may end after the plan has loaded, which leaves no reader.
    $r_made({ read }: Start, result: unknown, site: number, reader: Reader | false): unknown {
      if (reader && isObject(result)) origins.made(result, { site: sites[site], reader, read });
      return result;
    },
    $r_receiver(object: unknown, site: number): unknown {
      return (receivers[site] = object);
    },
    // A statement that declares targets builds the plan: it is not part of an object's state.
    $r_effect({ declared, read }: Start, result: unknown, effect: Effect | false): unknown {
      if (effect && declared === hooks.mark()) {
        const [site, reader, receiver, ...passed] = effect;
        origins.affected({ site: sites[site], reader, read }, receiver, passed, result);
        if (receivers[site]) origins.affected({ site: sites[site], reader, read }, [receivers[site]], [], result);
      }
      return result;
    },
    $r_kept({ declared, read }: Start, result: unknown, call: Effect | false): unknown {
      if (call && declared === hooks.mark())
        origins.asked({ site: sites[call[0]], reader: call[1], read }, call[2], result);
      return result;
    },
  };
}
