// Puts a function of rmake's around one of Node's, or of an addon's.

// oxlint-disable-next-line no-explicit-any
export type AnyFunction = (this: any, ...args: any[]) => any;

/** Gives `wrapper` the name, the length and every other property of `original`. */
export function disguise<F extends AnyFunction>(wrapper: F, original: AnyFunction): F {
  for (const key of Reflect.ownKeys(original)) {
    if (key === "arguments" || key === "caller") continue;
    const property = Object.getOwnPropertyDescriptor(original, key)!;
    if (key === "prototype") wrapper.prototype = property.value;
    else Object.defineProperty(wrapper, key, { ...property, configurable: true });
  }
  return wrapper;
}

/** Replaces the method `name` of `holder`, if it has one, by what `around` makes of it. */
export function wrap(holder: object, name: string, around: (original: AnyFunction) => AnyFunction): void {
  const original: unknown = Reflect.get(holder, name);
  if (typeof original !== "function") return;
  const enumerable = Object.getOwnPropertyDescriptor(holder, name)?.enumerable ?? false;
  const value = disguise(around(original as AnyFunction), original as AnyFunction);
  Object.defineProperty(holder, name, { value, enumerable, configurable: true, writable: true });
}

/** Has `listener` called before each call of the method `name`. */
export function before<T extends object>(holder: T, name: string, listener: (self: T, args: unknown[]) => void): void {
  wrap(
    holder,
    name,
    (original) =>
      function (...args) {
        listener(this, args);
        return original.apply(this, args);
      },
  );
}
