// Which calls of a package's own functions set that package up. `Decimal.set(…)` does, and `d3.sum(…)` does not.
import { isUntracked } from "../../plan/attempt.ts";
import type { ProjectValues } from "../project-values.ts";
import type { Operation, PackageHistory } from "./operation.ts";
import { isPowerOfTwo } from "./owners.ts";
import { isSameState, PackageState, type State } from "./package-state.ts";

/** What the load logs is no part of these packages' state, nor of the loggers that they make. */
const LOGGING =
  /^(pino|winston|bunyan|loglevel|debug|consola|signale|log4js|tslog|npmlog|roarr|ora|@logtape\/logtape)$/;

export const isLogging = (packages: readonly string[] | undefined): boolean =>
  packages !== undefined && packages.length > 0 && packages.every((name) => LOGGING.test(name));

/** What the calls of one function from one place have been seen to do. */
interface Behaviour {
  calls: number;
  changesState: boolean;
  /** Whether the result is an object that the package keeps, as with `getInstance()`. */
  keepsResult: boolean;
}

/** One call that is being watched. */
export interface Probe {
  behaviour: Behaviour;
  callee: object;
  holder: unknown;
  before?: State;
}

export class PackageCalls {
  readonly histories: Map<string, PackageHistory> = new Map();
  readonly #values: ProjectValues;
  readonly state: PackageState = new PackageState();
  readonly #behaviours = new WeakMap<object, Map<unknown, Behaviour>>();

  constructor(values: ProjectValues) {
    this.#values = values;
  }

  history(name: string): PackageHistory {
    if (!this.histories.has(name)) this.histories.set(name, { setUp: [], handedOut: [], inputs: [] });
    return this.histories.get(name)!;
  }

  setUp(packages: readonly string[], operation: Operation): void {
    if (!isUntracked()) for (const name of packages) this.history(name).setUp.push(operation);
  }

  /** Looks at the package's state before a call. In a loop it does so at the first call, the second, the fourth… */
  before(given: object, givenHolder: unknown, place: unknown): Probe {
    const [callee, holder] = this.#called(given, givenHolder);
    const byPlace = this.#behaviours.get(callee) ?? new Map<unknown, Behaviour>();
    const behaviour = byPlace.get(place) ?? { calls: 0, changesState: false, keepsResult: false };
    this.#behaviours.set(callee, byPlace.set(place, behaviour));
    if (!isPowerOfTwo(++behaviour.calls)) return { behaviour, callee, holder };
    const before = this.state.read(callee, holder);
    behaviour.changesState ||= !before;
    return { behaviour, callee, holder, before };
  }

  after({ behaviour, callee, holder, before }: Probe, result: unknown): Behaviour {
    const after = before && this.state.read(callee, holder);
    if (after) {
      behaviour.changesState ||= !isSameState(before, after);
      behaviour.keepsResult ||= Object(result) === result && after.includes(result);
    }
    return behaviour;
  }

  /** The function whose code runs, behind `bind`, `call` and `apply`. */
  #called(callee: object, holder: unknown): [callee: object, holder: unknown] {
    const bound = this.#values.bound.get(callee);
    if (bound) return this.#called(bound[0] as object, bound[1]);
    const isIndirect = callee === Function.prototype.call || callee === Function.prototype.apply;
    return isIndirect && typeof holder === "function" ? this.#called(holder, undefined) : [callee, holder];
  }
}
