// TypeScript's `experimentalDecorators`. oxc writes calls of these, as members of `babelHelpers`.

type Decorator = (target: unknown, key?: PropertyKey, property?: unknown) => unknown;

/** Without a key it decorates a class. `property` is `null` for a method or an accessor, and `undefined` for a field. */
function decorate(decorators: Decorator[], target: object, key?: PropertyKey, property?: unknown): unknown {
  const last = decorators.toReversed();
  if (key === undefined) return last.reduce<unknown>((type, decorator) => decorator(type) ?? type, target);
  const first: unknown = property === null ? Object.getOwnPropertyDescriptor(target, key) : property;
  const result = last.reduce((before, decorator) => decorator(target, key, before) || before, first);
  if (result) Object.defineProperty(target, key, result);
  return result;
}

function decorateParam(index: number, decorator: Decorator): Decorator {
  return (target, key) => void decorator(target, key, index);
}

export const OLDER_DECORATORS: object = { decorate, decorateParam };
