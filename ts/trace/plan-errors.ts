import type { Declaration, Registry } from "../plan/registry.ts";
import { errorData, type Place, RmakeError } from "../protocol/errors.ts";
import type { Loader } from "../loader/types.ts";

/** Makes errors that point at declarations. */
export class PlanErrors {
  readonly #registry: Registry;
  readonly #loader: Loader;

  constructor(registry: Registry, loader: Loader) {
    this.#registry = registry;
    this.#loader = loader;
  }

  /** The call that made a declaration, else its command. */
  placeOf({ index, command }: Declaration): Place | undefined {
    const stack = this.#registry.calls[index]?.stack;
    return (stack === undefined ? undefined : this.#loader.mapStack(stack).place) ?? this.#loader.placeOf(command);
  }

  at(declaration: Declaration | undefined, kind: string, message: string, hint?: string): RmakeError {
    const place = declaration && this.placeOf(declaration);
    return new RmakeError({ code: "BROKEN_PLAN", kind, message, hint, places: place ? [place] : [] });
  }

  /** An error of the core, with the places of the declarations that it names. */
  placed(thrown: unknown): RmakeError {
    const [error, { declarations = [] }] = [errorData(thrown), thrown as { declarations?: number[] }];
    const places = declarations.flatMap((index) => this.placeOf(this.#registry.declarations[index]) ?? []);
    const distinct = [...new Map(places.map((place) => [JSON.stringify(place), place])).values()];
    return new RmakeError({ ...error, places: [...(error.places ?? []), ...distinct] });
  }
}
