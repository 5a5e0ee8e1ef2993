import { countedValue } from "../../loader/environment.ts";
import { hashText, portableUnder } from "../../loader/portable.ts";
import { registry } from "../../plan/registry.ts";
import { passwordOf, type SecretTable } from "../../plan/secret-table.ts";
import type { Place } from "../../protocol/errors.ts";
import { isJobVariable } from "../../protocol/job-variables.ts";
import { added, type GraphWriter, Kind, type Ref } from "./graph.ts";
import { markedPaths } from "./marked.ts";
import type { TracerOptions } from "./options.ts";
import type { Problems } from "./problems.ts";

/** Longer text goes into the graph as its hash. */
const LONG_TEXT = 1024;
/** A text that holds the root's placeholder already is quoted, which escapes it. */
// oxlint-disable-next-line no-control-regex
const NEEDS_QUOTES = /[\u0000\u0001\p{Surrogate}]/u;

/** The refs of values that refer to nothing else. */
export class Leaves {
  /** Gives a text that is the same wherever the project lies. */
  readonly portable: (text: string) => string;
  readonly #graph: GraphWriter;
  readonly #files: TracerOptions["files"];
  readonly #problems: Problems;
  readonly #seesPlan: boolean;
  readonly #secrets: SecretTable = registry().secrets;
  readonly #isWritten: TracerOptions["isWritten"];
  readonly #constants = new Map<string, Ref>();
  readonly #variables = new Map<string, Ref>();
  readonly #symbols: Map<string, Map<symbol, number>>;
  #computedOutput?: Ref;

  /** With a `parent`, it serves the walk that leaves out targets and output files. */
  constructor(graph: GraphWriter, { root, files, isWritten }: TracerOptions, problems: Problems, parent?: Leaves) {
    [this.#graph, this.#files, this.#problems, this.#seesPlan] = [graph, files, problems, !parent];
    this.#symbols = parent ? parent.#symbols : new Map();
    this.#isWritten = isWritten;
    this.portable = portableUnder(root);
  }

  primitive(value: unknown): Ref {
    switch (typeof value) {
      case "number":
        return this.#graph.number(value);
      case "string":
        return this.#files.size > 0 ? this.#pathOrText(value) : this.text(value);
      case "symbol":
        return this.#symbol(value);
      default:
        return this.constant(`${typeof value} ${String(value)}`);
    }
  }

  /** A node that only `label` describes. */
  constant(label: string): Ref {
    let ref = this.#constants.get(label);
    if (ref === undefined) this.#constants.set(label, (ref = this.#graph.leaf(label)));
    return ref;
  }

  text(text: string): Ref {
    if (NEEDS_QUOTES.test(text)) return this.constant(`quoted ${hashText(this.portable(JSON.stringify(text)))}`);
    const portable = this.portable(text);
    return portable.length > LONG_TEXT ? this.constant(`text ${hashText(portable)}`) : this.#graph.string(portable);
  }

  /** A path that is known before the run. */
  file(role: "input" | "output", path: string, place?: Place): Ref {
    const graph = this.#graph;
    if (role === "output" && !this.#seesPlan) return this.text(path);
    const site = graph.site({ hash: "", name: path, place, source: "" });
    return graph.define(graph.reserve(), role === "input" ? Kind.Input : Kind.Output, site, []);
  }

  /** A call of `fileOut` whose path is not known yet. */
  computedOutput(): Ref {
    const graph = this.#graph;
    return (this.#computedOutput ??= graph.define(graph.reserve(), Kind.ComputedOutput, 0, []));
  }

  /** An environment variable as it is now. */
  variable(name: string): Ref {
    const graph = this.#graph;
    let ref = this.#variables.get(name);
    if (ref === undefined) {
      const text = isJobVariable(name) ? undefined : countedValue(name);
      const value = this.#secrets.has(name)
        ? graph.string(this.#secrets.token(name))
        : text === undefined
          ? this.constant("unset")
          : this.#secrets.isShort(text)
            ? graph.string(text)
            : this.text(text);
      this.#variables.set(name, (ref = this.#variableNode(name, value)));
    }
    return ref;
  }

  #variableNode(name: string, value: Ref): Ref {
    const graph = this.#graph;
    return graph.define(graph.reserve(), Kind.Env, graph.label(name), [
      graph.label(isJobVariable(name) ? added("job") : ""),
      value,
    ]);
  }

  /** The ref of a value that only happens to equal a short secret, since the source gives it to this very name. */
  unlessSecret(label: string, value: unknown): Ref | undefined {
    const isChance = typeof value === "string" && this.#secrets.isShort(value) && this.#isWritten(label, value);
    return isChance ? this.#graph.string(value) : undefined;
  }

  /** The ref of a variable that is a URL with a password, or the password of one of the tracked `urls`. */
  withoutPassword(label: string, value: unknown, urls: Iterable<unknown>): Ref | undefined {
    const password = passwordOf(value) ?? [...urls].map(passwordOf).find((each) => each === value);
    const variable = /^process\.env\.(\w+)$/.exec(label)?.[1];
    if (password === undefined || (variable && this.#secrets.has(variable))) return undefined;
    const ref = this.text(this.#secrets.hidePassword(value as string, password));
    return variable ? this.#variableNode(variable, ref) : ref;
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
    const graph = this.#graph;
    const paths = markedPaths(text, this.#files);
    if (paths.length === 0) return this.text(text);
    const edges = [graph.label(""), this.withoutPassword("", text, []) ?? this.text(text)];
    for (const path of paths) {
      const role = this.#files.get(path)!;
      // A command line may name an output in order to write it or to read it.
      if (role === "input" || path === text) edges.push(graph.label(" (file)"), this.file(role, path));
      else if (this.#seesPlan) this.#problems.unclaimedOutput(path);
    }
    return graph.define(graph.reserve(), Kind.Value, graph.label("path"), edges);
  }
}
