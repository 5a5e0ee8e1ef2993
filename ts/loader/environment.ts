/** A view of `process.env` that reports the name of each variable that is read. */
export function watchEnvironment(onRead: (name: string) => unknown): NodeJS.ProcessEnv {
  const read = <T>(key: string | symbol, result: T): T => {
    if (typeof key === "string") onRead(key);
    return result;
  };
  return new Proxy(process.env, {
    get: (env, key) => read(key, Reflect.get(env, key)),
    has: (env, key) => read(key, Reflect.has(env, key)),
    getOwnPropertyDescriptor: (env, key) => read(key, Reflect.getOwnPropertyDescriptor(env, key)),
    // With the proxy as receiver, an assignment would become a definition that `process.env` refuses.
    set: (env, key, value) => Reflect.set(env, key, value),
  });
}
