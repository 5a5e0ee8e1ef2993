// Disposes of what `using` declares, for the code that crates/analysis/src/disposal.rs writes.

interface Resource {
  value: unknown;
  dispose: (() => unknown) | undefined;
  isAsync: boolean;
}

const { dispose: DISPOSE, asyncDispose: ASYNC_DISPOSE } = Symbol as unknown as Record<string, symbol>;

/** Node 20 has no `SuppressedError`. */
function suppressing(error: unknown, suppressed: unknown): Error {
  const message = "An error was suppressed during disposal";
  const Native = Reflect.get(globalThis, "SuppressedError") as (new (...parts: unknown[]) => Error) | undefined;
  if (Native) return new Native(error, suppressed, message);
  return Object.assign(new Error(message), { name: "SuppressedError", error, suppressed });
}

/** The resources of one run of a block. */
export class Disposal {
  readonly #resources: Resource[] = [];
  #failure?: { error: unknown };

  use<T>(isAsync: boolean, value: T): T {
    const methods = value as Record<symbol, (() => unknown) | undefined> | null | undefined;
    const later = isAsync ? methods?.[ASYNC_DISPOSE] : undefined;
    const now = later ? undefined : methods?.[DISPOSE];
    if (value !== null && value !== undefined && typeof (later ?? now) !== "function") {
      throw new TypeError(
        `The value of a using declaration needs a [Symbol.${isAsync ? "asyncDispose" : "dispose"}] method.`,
      );
    }
    this.#resources.unshift({ value, isAsync, dispose: later ?? (now && ((): void => void now.call(value))) });
    return value;
  }

  fail(error: unknown): void {
    this.#failure = { error: this.#failure ? suppressing(error, this.#failure.error) : error };
  }

  end(): void {
    for (const { value, dispose } of this.#resources) {
      try {
        dispose?.call(value);
      } catch (error) {
        this.fail(error);
      }
    }
    if (this.#failure) throw this.#failure.error;
  }

  async endLater(): Promise<void> {
    for (const { value, dispose, isAsync } of this.#resources) {
      try {
        const result = dispose?.call(value);
        if (isAsync) await result;
      } catch (error) {
        this.fail(error);
      }
    }
    if (this.#failure) throw this.#failure.error;
  }
}
