import { Compiler } from "./compiler.ts";
import { Environment, realEnvironment } from "./environment.ts";
import { Recorder } from "./opaque/recorder.ts";
import type { LoaderOptions } from "./options.ts";
import { ProjectValues } from "./project-values.ts";

const nativeBind = Function.prototype.bind;

/** What instrumented code has reported while the plan loaded. */
export class Recording extends ProjectValues {
  /** False once the plan has loaded. */
  isOn = true;
  /** Whether any module may change a function's prototypes or name, or give it a property that `for…in` misses. */
  mayReflect = false;
  readonly environment: Environment;
  /** What the load did to opaque objects and to packages. */
  readonly opaque: Recorder;
  /** What a plan must leave alone, as it was before the plan loaded. */
  readonly before: { random: () => number; zone?: string } = { random: Math.random, zone: realEnvironment.TZ };
  readonly options: LoaderOptions;
  readonly compiler: Compiler;
  readonly #switches: (() => void)[] = [];

  constructor(options: LoaderOptions) {
    super();
    this.options = options;
    this.compiler = new Compiler(options);
    this.environment = new Environment(options.ownsThread === true);
    this.standIns.add(this.environment.view).add(process.env).add(realEnvironment);
    this.opaque = new Recorder(this, this.environment, options);
    this.#watchBind();
  }

  /** Calls `switchOff` once the plan has loaded. */
  onStop(switchOff: () => void): void {
    if (this.isOn) this.#switches.push(switchOff);
    else switchOff();
  }

  stop(): void {
    this.isOn = false;
    this.opaque.stop();
    this.environment.handOver((name) => this.options.hooks.env(name));
    for (const switchOff of this.#switches.splice(0)) switchOff();
  }

  // A bound function shows nothing of what it holds, and `bind` has too many spellings to find them in the source.
  #watchBind(): void {
    const record = (result: object, parts: unknown[]): unknown => this.isOn && this.bound.set(result, parts);
    const { bind } = {
      bind(this: object, self: unknown, ...first: unknown[]): object {
        const result = Reflect.apply(nativeBind, this, [self, ...first]) as object;
        record(result, [this, self, ...first]);
        return result;
      },
    };
    this.standIns.add(bind);
    // oxlint-disable-next-line no-extend-native
    Function.prototype.bind = bind;
    // oxlint-disable-next-line no-extend-native
    this.onStop(() => (Function.prototype.bind = nativeBind));
  }
}
