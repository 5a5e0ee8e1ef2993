// Applies the language's decorators, for the code that crates/analysis/src/decorators.rs writes.

type Kind = "method" | "getter" | "setter" | "field" | "accessor";
type Callable = (this: unknown, ...values: unknown[]) => unknown;
type Decorator = (value: unknown, context: object) => unknown;
type Class = { prototype: object };

interface Access {
  has(object: object): boolean;
  get?(object: object): unknown;
  set?(object: object, value: unknown): void;
}

interface Member {
  kind: Kind;
  isStatic: boolean;
  decorators: Decorator[];
  /** Set for a private member. */
  access?: Access;
  /** What a decorated private method or accessor has become. */
  hidden?: PropertyDescriptor;
  /** What decorators gave to compute a field's first value, and what they asked to run once it has it. */
  initialisers: Callable[];
  afterwards: Callable[];
}

const METADATA = (Symbol as { metadata?: symbol }).metadata ?? Symbol.for("Symbol.metadata");
/** The key of the static method that carries a member's decorators. */
const CARRIER = Symbol("decorators");
const PARTS = { method: "value", getter: "get", setter: "set" } as const;

function callable(value: unknown, what: string): Callable | undefined {
  if (value === undefined || typeof value === "function") return value as Callable | undefined;
  throw new TypeError(`${what} must be a function or undefined.`);
}

function publicAccess(key: PropertyKey): Access {
  return {
    has: (object) => key in object,
    get: (object) => Reflect.get(object, key),
    set: (object, value) => void ((object as Record<PropertyKey, unknown>)[key] = value),
  };
}

/** One evaluation of a class. Members are known by their number in it. */
export class Decoration {
  readonly #name: string;
  readonly #standIns: WeakSet<object>;
  readonly #members = new Map<number, Member>();
  readonly #names: PropertyKey[] = [];
  readonly #symbols: symbol[] = [];
  #onClass: Decorator[] = [];
  readonly #onInstance: Callable[] = [];
  readonly #onFinish: Callable[] = [];
  #metadata?: object;
  #result?: Class;

  /** `standIns` takes the functions that decorators are given, which are no code of the project's. */
  constructor(name: string, standIns: WeakSet<object>) {
    this.#standIns = standIns;
    this.#name = name;
  }

  onClass(decorators: Decorator[]): void {
    this.#onClass = decorators;
  }

  onMember(
    index: number,
    kind: Kind,
    isStatic: boolean,
    name: string,
    decorators: Decorator[],
    access?: Access,
  ): symbol {
    this.#members.set(index, { kind, isStatic, decorators, access, initialisers: [], afterwards: [] });
    this.#names[index] = name;
    return CARRIER;
  }

  /** Notes a computed key, or gives it again. */
  key(index: number, ...given: PropertyKey[]): PropertyKey {
    if (given.length > 0) [this.#names[index]] = Reflect.ownKeys({ [given[0]]: 0 });
    return this.#names[index];
  }

  /** The key under which a private member is defined until it is decorated. */
  hide(index: number): symbol {
    return (this.#symbols[index] ??= Symbol(String(this.#names[index])));
  }

  /** Decorates the members and then the class, before any static field has its value. Returns the class. */
  apply(type: Class): Class {
    Reflect.deleteProperty(type, CARRIER);
    if (!Object.getOwnPropertyDescriptor(type, "name")?.value)
      Object.defineProperty(type, "name", { value: this.#name });
    if (this.#members.size + this.#onClass.length === 0) return (this.#result = type);
    this.#metadata = Object.create(Reflect.get(Object.getPrototypeOf(type), METADATA) ?? null) as object;
    const onStatic: Callable[] = [];
    const turn = ([, { kind, isStatic }]: [number, Member]): number => (kind === "field" ? 2 : 0) + (isStatic ? 0 : 1);
    for (const [index, member] of [...this.#members].sort((a, b) => turn(a) - turn(b))) {
      const hasValue = member.kind === "field" || member.kind === "accessor";
      const later = hasValue ? member.afterwards : member.isStatic ? onStatic : this.#onInstance;
      this.#decorate(member.isStatic ? type : type.prototype, index, member, later);
    }
    let result = type;
    for (const decorator of this.#onClass.toReversed()) {
      const given = this.#call(decorator, result, { kind: "class", name: this.#name || undefined }, this.#onFinish);
      result = (callable(given, "What a class decorator returns") as Class | undefined) ?? result;
    }
    Object.defineProperty(result, METADATA, {
      value: this.#metadata,
      configurable: true,
      writable: true,
      enumerable: true,
    });
    for (const initialiser of onStatic) initialiser.call(result);
    return (this.#result = result);
  }

  finish(): Class {
    for (const initialiser of this.#onFinish) initialiser.call(this.#result);
    return this.#result!;
  }

  /** A new instance is about to get its fields. */
  start(instance: object): void {
    for (const initialiser of this.#onInstance) initialiser.call(instance);
  }

  initial(index: number, holder: object, value?: unknown): unknown {
    return this.#members.get(index)!.initialisers.reduce((last, initialiser) => initialiser.call(holder, last), value);
  }

  initialised(index: number, holder: object): void {
    for (const initialiser of this.#members.get(index)!.afterwards) initialiser.call(holder);
  }

  get(index: number, holder: object): unknown {
    const { value, get } = this.#members.get(index)!.hidden!;
    return get ? get.call(holder) : value;
  }

  set(index: number, holder: object, value: unknown): void {
    this.#members.get(index)!.hidden!.set!.call(holder, value);
  }

  #decorate(holder: object, index: number, member: Member, later: Callable[]): void {
    const [{ kind }, name] = [member, this.#names[index]];
    const key = this.#symbols[index] ?? name;
    const property = kind === "field" ? {} : Object.getOwnPropertyDescriptor(holder, key)!;
    const { has, get, set } = member.access ?? publicAccess(name);
    const access = { has, ...(kind !== "setter" && { get }), ...(kind !== "getter" && kind !== "method" && { set }) };
    for (const part of Object.values(access)) this.#standIns.add(part!);
    const context = { kind, name, static: member.isStatic, private: member.access !== undefined, access };
    for (const decorator of member.decorators.toReversed()) {
      const value =
        kind === "field"
          ? undefined
          : kind === "accessor"
            ? { get: property.get, set: property.set }
            : property[PARTS[kind]];
      const given = this.#call(decorator, value, context, later);
      if (given === undefined) continue;
      if (kind === "accessor" && (typeof given !== "object" || given === null)) {
        throw new TypeError("What an accessor's decorator returns must be an object or undefined.");
      }
      const parts = (kind === "accessor" ? given : { [kind === "field" ? "init" : PARTS[kind]]: given }) as Record<
        string,
        unknown
      >;
      for (const part of ["value", "get", "set", "init"] as const) {
        const replacement = callable(parts[part], `What a decorator of ${String(name)} gives`);
        if (replacement && part === "init") member.initialisers.unshift(replacement);
        else if (replacement) Object.assign(property, { [part]: replacement });
      }
    }
    if (kind === "field") return;
    if (!member.access) return void Object.defineProperty(holder, key, property);
    member.hidden = property;
    Reflect.deleteProperty(holder, key);
  }

  #call(decorator: Decorator, value: unknown, context: object, later: Callable[]): unknown {
    let isOver = false;
    const addInitializer = (initialiser: Callable): void => {
      if (isOver) throw new TypeError("addInitializer() can be called only while its decorator runs.");
      if (typeof initialiser !== "function") throw new TypeError("addInitializer() takes a function.");
      later.push(initialiser);
    };
    this.#standIns.add(addInitializer);
    try {
      return decorator(value, { ...context, metadata: this.#metadata, addInitializer });
    } finally {
      isOver = true;
    }
  }
}
