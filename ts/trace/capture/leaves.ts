import { sep } from "node:path";
import { pathToFileURL } from "node:url";
import { native } from "../../native/addon.ts";
import type { Place } from "../../protocol/errors.ts";
import { Kind, type Ref } from "./graph.ts";
import { markedPaths } from "./marked.ts";
import type { Traversal } from "./traversal.ts";

/** Longer text goes into the graph as its hash. */
const LONG_TEXT = 1024;
/** Stands for the project root. A text that holds it already is quoted, which escapes it. */
const ROOT = "\u0001";
// oxlint-disable-next-line no-control-regex
const NEEDS_QUOTES = /[\u0000\u0001\p{Surrogate}]/u;

const escapePattern = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");

/** The hash of a well-formed text. */
export const hashText = (text: string): string => native.hashBytes(Buffer.from(text));

/** The refs of values that refer to nothing else. */
export class Leaves {
  readonly #walk: Traversal;
  readonly #constants = new Map<string, Ref>();
  readonly #variables = new Map<string, Ref>();
  readonly #symbols: Map<string, Map<symbol, number>>;
  readonly #root: RegExp;
  #computedOutput?: Ref;

  constructor(walk: Traversal, parent?: Leaves) {
    this.#walk = walk;
    this.#symbols = parent ? parent.#symbols : new Map();
    const { root } = walk.options;
    const spellings = [root, root.replaceAll(sep, "/"), pathToFileURL(root).pathname].map(escapePattern);
    // `/data/run` is not the root in `/data/run2` or in `/old/data/run`.
    this.#root = new RegExp(`(?<![\\w.-])(?:${[...new Set(spellings)].join("|")})(?![\\w.-])`, "g");
  }

  primitive(value: unknown): Ref {
    switch (typeof value) {
      case "number":
        return this.#walk.graph.number(value);
      case "string":
        return this.#walk.options.files.size > 0 ? this.#pathOrText(value) : this.text(value);
      case "symbol":
        return this.#symbol(value);
      default:
        return this.constant(`${typeof value} ${String(value)}`);
    }
  }

  /** A node that only `label` describes. */
  constant(label: string): Ref {
    let ref = this.#constants.get(label);
    if (ref === undefined) this.#constants.set(label, (ref = this.#walk.graph.leaf(label)));
    return ref;
  }

  /** A text that is the same wherever the project lies. */
  portable(text: string): string {
    return text.length < this.#walk.options.root.length ? text : text.replace(this.#root, ROOT);
  }

  text(text: string): Ref {
    if (NEEDS_QUOTES.test(text)) return this.constant(`quoted ${hashText(this.portable(JSON.stringify(text)))}`);
    const portable = this.portable(text);
    return portable.length > LONG_TEXT
      ? this.constant(`text ${hashText(portable)}`)
      : this.#walk.graph.string(portable);
  }

  /** A path that is known before the run. */
  file(role: "input" | "output", path: string, place?: Place): Ref {
    const { graph, seesPlan } = this.#walk;
    if (role === "output" && !seesPlan) return this.text(path);
    const site = graph.site({ hash: "", name: path, place, source: "" });
    return graph.define(graph.reserve(), role === "input" ? Kind.Input : Kind.Output, site, []);
  }

  /** A call of `fileOut` whose path is not known yet. */
  computedOutput(): Ref {
    const { graph } = this.#walk;
    return (this.#computedOutput ??= graph.define(graph.reserve(), Kind.ComputedOutput, 0, []));
  }

  /** An environment variable as it is now. */
  variable(name: string): Ref {
    const { graph } = this.#walk;
    let ref = this.#variables.get(name);
    if (ref === undefined) {
      const value = Object.hasOwn(process.env, name) ? this.text(process.env[name]!) : this.constant("unset");
      ref = graph.define(graph.reserve(), Kind.Env, graph.label(name), [graph.label(""), value]);
      this.#variables.set(name, ref);
    }
    return ref;
  }

  /** Symbols with one description are told apart by the order in which they are met. */
  #symbol(symbol: symbol): Ref {
    const label = `${Symbol.keyFor(symbol) ? "registered " : ""}symbol ${JSON.stringify(symbol.description)}`;
    const alike = this.#symbols.get(label) ?? new Map<symbol, number>();
    this.#symbols.set(label, alike);
    if (!alike.has(symbol)) alike.set(symbol, alike.size);
    return this.constant(`${label} ${alike.get(symbol) || ""}`.trimEnd());
  }

  /** After `const path = fileIn("a.csv")` at the top level, whoever holds that text reads the file. */
  #pathOrText(text: string): Ref {
    const { graph, options, problems, seesPlan } = this.#walk;
    const paths = markedPaths(text, options.files);
    if (paths.length === 0) return this.text(text);
    const edges = [graph.label(""), this.text(text)];
    for (const path of paths) {
      const role = options.files.get(path)!;
      // A command line may name an output in order to write it or to read it.
      if (role === "input" || path === text) edges.push(graph.label(" (file)"), this.file(role, path));
      else if (seesPlan) problems.unclaimedOutput(path);
    }
    return graph.define(graph.reserve(), Kind.Value, graph.label("path"), edges);
  }
}
