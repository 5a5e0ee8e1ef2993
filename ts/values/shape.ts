/** Where a shape gets its values. */
export interface Values {
  next(): unknown;
}

type Literal = (values: Values) => object;

/** After this many objects, a shape is worth compiling. */
const HOT = 256;
const MAX_LITERAL_KEYS = 120;

/** The keys of stored objects, and the quickest way to give an object those properties. */
export class Shape {
  readonly #keys: string[];
  readonly #hidden: Set<string> | undefined;
  #uses = 0;
  #literal: Literal | undefined;

  /** `hidden` has the keys that are not enumerable. */
  constructor(keys: string[], hidden: Set<string> | undefined) {
    this.#keys = keys;
    this.#hidden = hidden;
  }

  /** A plain object of the next values. */
  create(values: Values): object {
    if (this.#literal) return this.#literal(values);
    if (++this.#uses === HOT && !this.#hidden) this.#literal = compile(this.#keys);
    return this.fill({}, values);
  }

  /** Gives `object` the next values. No setter runs: a key that it inherits, like `__proto__`, is defined instead. */
  fill(object: object, values: Values): object {
    for (const key of this.#keys) {
      const value = values.next();
      const enumerable = !this.#hidden?.has(key);
      if (enumerable && !(key in object)) (object as Record<string, unknown>)[key] = value;
      // A RegExp is born with a `lastIndex` that cannot be redefined.
      else if (Object.hasOwn(object, key)) Object.defineProperty(object, key, { value });
      else Object.defineProperty(object, key, { value, enumerable, writable: true, configurable: true });
    }
    return object;
  }
}

/**
 * An object literal is three times as fast as assignments: V8 knows its layout, and learns to allocate it among the
 * long-lived objects. The keys enter the code only as JSON strings.
 */
function compile(keys: string[]): Literal | undefined {
  if (keys.length > MAX_LITERAL_KEYS || keys.includes("__proto__")) return undefined;
  const members = keys.map((key) => `${JSON.stringify(key)}: values.next()`);
  try {
    return new Function("values", `return { ${members.join(", ")} };`) as Literal;
  } catch {
    // Node was started with --disallow-code-generation-from-strings.
    return undefined;
  }
}
