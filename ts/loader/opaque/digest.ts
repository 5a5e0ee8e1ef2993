// An opaque object took its arguments as they were then, and the plan may change them afterwards. This sums up a value
// at one moment, without running any of its code.
import { types } from "node:util";
import { registry } from "../../plan/registry.ts";
import type { Capture } from "../analysis.ts";
import { realEnvironment } from "../environment.ts";
import { evaluateFormula, UNKNOWN } from "../formula.ts";
import type { Site } from "../module.ts";
import { isObject, isOpen, OPEN_PROTOTYPES, ownValue, projectConstructor } from "../objects.ts";
import type { LoaderOptions } from "../options.ts";
import { hashBuffer, hashText, portableUnder } from "../portable.ts";
import type { ProjectValues } from "../project-values.ts";
import { type Reader, Tag } from "../tags.ts";
import type { Owners } from "./owners.ts";

export interface Digest {
  text: string;
  /** The functions, targets and opaque objects in the value. The text has only their places. */
  held: object[];
}

/** A text up to this length stands for itself. */
const SHORT = 64;
const BLOCK = 1 << 16;
/** The digest of data with more values than this is kept until something writes to that data. */
const WORTH_KEEPING = 1000;

const hashIfLong = (text: string): string => (text.length > SHORT ? `#${hashText(text)}` : text);

/** A text that is short, and differs where `text` does. */
export const shorten = (text: string): string => registry().secrets.shorten(text, hashIfLong, hashText);

/** One walk. An object that occurs twice is written once, and then by its number. */
class Printer {
  readonly held: object[] = [];
  readonly numbers: Map<object, number> = new Map();
  readonly queue: object[] = [];
  /** Whether what is being printed is only a variable of some function, which the receiver cannot reach. */
  isCaptured = false;
  count = 0;
  #text = "";
  readonly #portable: (text: string) => string;

  constructor(portable: (text: string) => string) {
    this.#portable = portable;
  }

  write(text: string): void {
    this.#text += text;
    if (this.#text.length > BLOCK) this.#text = shorten(this.#text);
  }

  value(value: unknown): void {
    this.count++;
    if (typeof value === "string") return this.write(`${JSON.stringify(this.#portable(value))},`);
    if (!isObject(value)) return this.write(`${(typeof value)[1]}${Object.is(value, -0) ? "-0" : String(value)},`);
    if (!this.numbers.has(value)) this.numbers.set(value, this.queue.push(value));
    this.write(`@${this.numbers.get(value)},`);
  }

  finish(): Digest {
    return { text: shorten(this.#text), held: this.held };
  }
}

export class Digester {
  readonly #values: ProjectValues;
  readonly #owners: Owners;
  readonly #options: LoaderOptions;
  #portable?: (text: string) => string;
  #kept = new WeakMap<object, Digest>();
  #inKept = new WeakSet<object>();
  /** The object that each capture led to when it was last printed. */
  readonly #lastSeen = new Map<Capture, object>();

  constructor(values: ProjectValues, owners: Owners, options: LoaderOptions) {
    this.#values = values;
    this.#owners = owners;
    this.#options = options;
  }

  of(value: unknown): Digest {
    const kept = isObject(value) && this.#kept.get(value);
    if (kept) return kept;
    const printer = this.#printer();
    printer.value(value);
    const digest = this.#drain(printer);
    if (printer.count > WORTH_KEEPING && digest.held.length === 0) {
      this.#kept.set(value as object, digest);
      for (const part of printer.queue) this.#inKept.add(part);
    }
    return digest;
  }

  /** The variables of an expression. */
  ofVariables(site: Site, reader: Reader): string {
    const printer = this.#printer();
    printer.isCaptured = true;
    this.#captures(printer, site, reader);
    return this.#drain(printer).text;
  }

  written(object: object): void {
    if (this.#inKept.has(object)) [this.#kept, this.#inKept] = [new WeakMap(), new WeakSet()];
  }

  #printer(): Printer {
    return new Printer((this.#portable ??= portableUnder(this.#options.root)));
  }

  /** Prints the data first, and then the variables of the functions that it holds. */
  #drain(printer: Printer): Digest {
    const functions: object[] = [];
    for (let [at, next] = [0, 0]; at < printer.queue.length || next < functions.length;) {
      if (at < printer.queue.length) {
        const object = printer.queue[at++];
        if (Tag.site(object)) functions.push(object);
        this.#object(printer, object);
      } else {
        printer.isCaptured = true;
        this.#captures(printer, Tag.site(functions[next])!, Tag.reader(functions[next++]));
      }
    }
    return printer.finish();
  }

  #object(printer: Printer, object: object): void {
    const isData = typeof object === "object" && isOpen(object) && !this.#values.namespaces.has(object);
    if (!isData || this.#owners.known(object)) {
      if (!printer.isCaptured) printer.held.push(object);
      const site = Tag.site(object);
      // The hash of a function with `pieces` may cover text that `ignore` hides.
      return printer.write(site && !site.pieces ? `${site.hash};` : "?;");
    }
    let base = Object.getPrototypeOf(object) as object | null;
    for (; !OPEN_PROTOTYPES.has(base); base = Object.getPrototypeOf(base) as object | null) {
      const type = projectConstructor(base!);
      printer.value(type ?? base);
      Object.values((type && this.#values.classes.get(type)?.fields?.(object)) ?? {}).forEach((each) =>
        printer.value(each),
      );
    }
    printer.write(`${OPEN_PROTOTYPES.get(base)}{`);
    if (base === Object.prototype || !this.#content(printer, object)) this.#properties(printer, object);
    printer.write("}");
  }

  /** Prints what a built-in keeps outside its properties. True if that is all of it. */
  #content(printer: Printer, object: object): boolean {
    if (Array.isArray(object)) for (let at = 0; at < object.length; at++) printer.value(object[at]);
    else if (ArrayBuffer.isView(object) || types.isAnyArrayBuffer(object)) printer.write(hashBuffer(object));
    else if (object instanceof URL || object instanceof URLSearchParams) printer.value(object.toString());
    else if (types.isNativeError(object)) printer.value(ownValue(object, "message"));
    else {
      if (types.isMap(object)) Map.prototype.forEach.call(object, (to, key) => (printer.value(key), printer.value(to)));
      else if (types.isSet(object)) Set.prototype.forEach.call(object, (value) => printer.value(value));
      else if (types.isDate(object)) printer.value(Date.prototype.getTime.call(object));
      else if (types.isRegExp(object)) printer.value(RegExp.prototype.toString.call(object));
      else if (types.isBoxedPrimitive(object)) printer.value(object.valueOf());
      return false;
    }
    return true;
  }

  #properties(printer: Printer, object: object): void {
    for (const key of Reflect.ownKeys(object)) {
      const { value, get } = Object.getOwnPropertyDescriptor(object, key)!;
      printer.value(key);
      printer.value(get ?? value);
    }
  }

  /** A loop may pass a callback that looks into one large table, so a variable's object is printed only at first sight. */
  #captures(printer: Printer, site: Site, reader: Reader): void {
    const exact: unknown[] = [];
    const ends = site.captures.map((capture) => this.#follow(capture, reader, exact));
    const { ignore, noDeps } = this.#options.provided.rmake() as Record<string, unknown>;
    const hides = ends.includes(ignore) || ends.includes(noDeps);
    site.captures.forEach((capture, index) => {
      const value = ends[index];
      if (hides && capture.within) return;
      if (typeof value === "object" && value !== null) {
        if (this.#lastSeen.get(capture) === value) return printer.write("=,");
        this.#lastSeen.set(capture, value);
      }
      printer.value(value);
    });
  }

  /** Follows a capture through plain data. Adds to `exact` what its whole path gives, for the formulas that follow. */
  #follow({ slot, global, keys = [], labels, called }: Capture, reader: Reader, exact: unknown[]): unknown {
    let [value, depth]: [unknown, number] = [undefined, 0];
    try {
      if (labels[1] === "process.env" && typeof keys[1] === "string") [value, depth] = [realEnvironment, 1];
      else if (slot !== undefined) value = global ? ownValue(globalThis, labels[0]) : reader(slot);
      for (; depth < keys.length && isObject(value); depth++) {
        const step = keys[depth];
        const key = typeof step === "string" ? step : evaluateFormula(step, reader, exact);
        const next = isObject(key) ? UNKNOWN : this.#step(value, key as PropertyKey);
        if (next === UNKNOWN || (called && depth === keys.length - 1 && Tag.site(next)?.usesThis)) break;
        value = next;
      }
    } catch {
      // The variable is not initialised yet.
    }
    exact.push(depth === keys.length ? value : UNKNOWN);
    return value;
  }

  #step(holder: object, key: PropertyKey): unknown {
    const { namespaces, exported } = this.#values;
    const isRmake = exported.get(holder)?.id === "rmake";
    if (namespaces.has(holder) || isRmake || holder === realEnvironment) return Reflect.get(holder, key);
    if (!isOpen(holder) || this.#owners.known(holder)) return UNKNOWN;
    const property = Object.getOwnPropertyDescriptor(holder, key);
    if (!property) return key in holder ? UNKNOWN : undefined;
    return "value" in property ? property.value : UNKNOWN;
  }
}
