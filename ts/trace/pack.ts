// Hands a loaded plan to the core.
import { realEnvironment } from "../loader/environment.ts";
import { isObject } from "../loader/objects.ts";
import type { LoadInputs } from "../loader/opaque/operation.ts";
import { native } from "../native/addon.ts";
import type { PackedPlan, Plan, Texts } from "../native/binding.d.ts";
import { toCore } from "../native/json.ts";
import { Declaration, type Registry } from "../plan/registry.ts";
import { shown } from "../plan/rules.ts";
import type { Config } from "../plan/types.ts";
import type { Place, Problem } from "../protocol/errors.ts";
import type { PreparedReport } from "../report/prepare.ts";
import { GraphWriter, Kind, type Ref } from "./capture/graph.ts";
import type { Memos } from "./capture/memos.ts";
import { Tracer } from "./capture/tracer.ts";
import type { Loader } from "../loader/types.ts";
import { Classes } from "./classes.ts";
import { PlanErrors } from "./plan-errors.ts";
import type { SecretSources } from "./secrets.ts";
import { SettingsTable } from "./settings.ts";
import { Shapes } from "./shapes.ts";
import { withoutTableExpressions } from "./table-expressions.ts";
import { SharedDataGuard } from "./shared-data-guard.ts";

/** A plan whose modules have been evaluated. */
export interface Evaluated {
  root: string;
  registry: Registry;
  loader: Loader;
  config: Config;
  reports: Map<Declaration, PreparedReport>;
}

export interface Packed {
  plan: Plan;
  /** What `plan` was made of, without the environment. */
  packed: PackedPlan;
  /** The environment variables that the code names, whose values are in the graph. */
  variables(): string[];
  classes: Classes;
  problems: Problem[];
  /** The files and variables that went into the opaque objects that a declaration reaches. Absent if none did. */
  loadInputs?: (declaration: Declaration) => LoadInputs;
  sharedData: SharedDataGuard;
  /** Set if one command may keep what it read for another. */
  memos?: Memos & { refOf(code: unknown): Ref };
}

function cached<K, V>(compute: (key: K) => V): (key: K) => V {
  const known = new Map<K, V>();
  return (key) => known.get(key) ?? known.set(key, compute(key)).get(key)!;
}

function texts(all: string[]): Texts {
  const lengths = new Uint32Array(all.length);
  for (let at = 0; at < all.length; at++) lengths[at] = all[at].length;
  return { joined: all.join(""), lengths };
}

function variablesIn(words: Uint32Array, labels: string[]): string[] {
  const names = [];
  for (let at = 0; at < words.length; at += 4 + 2 * words[at + 3]) {
    if (words[at + 1] === Kind.Env) names.push(labels[words[at + 2]]);
  }
  return names;
}

function nameOf(declaration: Declaration, errors: PlanErrors): string {
  const { name, isNamed, command } = declaration;
  if (name === "" && !isNamed) {
    throw errors.at(declaration, "unnamed", "A target has no name.", "Assign it to a const, or give it a name option.");
  }
  // A NUL marks the engine's own records.
  if (typeof name !== "string" || name === "" || name[0] === "\0" || !name.isWellFormed()) {
    throw errors.at(declaration, "option", `A name must be text that is not empty, not ${shown(name)}.`);
  }
  if (typeof command !== "function") {
    const message = `The command of "${name}" must be a function, not ${shown(command)}.`;
    throw errors.at(declaration, "option", message, "Pass the function itself, as in target(() => …).");
  }
  return name;
}

/** A report's command stands for its live code and its files. */
function traceReport(graph: GraphWriter, trace: (value: unknown) => Ref, report: PreparedReport, place?: Place): Ref {
  const file = (kind: Kind) => (name: string) => {
    const site = graph.site({ hash: "", name, source: "", place: report.places.get(name) ?? place });
    return [graph.label(name), graph.define(graph.reserve(), kind, site, [])];
  };
  const code = report.tracked.map((part) => [graph.label("the report"), trace(part)]);
  const edges = [...code, ...report.inputs.map(file(Kind.Input)), ...report.outputs.map(file(Kind.Output))];
  return graph.define(graph.reserve(), Kind.Value, graph.label("report"), edges.flat());
}

export function pack({ root, registry, loader, config, reports }: Evaluated, sources: SecretSources): Packed {
  const { declarations, files } = registry;
  const [graph, errors] = [new GraphWriter(), new PlanErrors(registry, loader)];
  const names = declarations.map((declaration) => nameOf(declaration, errors));
  const declarationOf = (value: object): number | undefined => (value instanceof Declaration ? value.index : undefined);
  const tracer = new Tracer(loader.recording, graph, {
    root,
    declarationOf,
    files,
    isWritten: (label, text) => sources.isWritten(label, text),
  });
  const trace = (value: unknown): Ref => tracer.trace(value);
  const [settings, shaper] = [
    new SettingsTable(config, registry.pools, trace, errors),
    new Shapes(graph, trace, errors),
  ];

  const pairs = new Uint32Array(2 * declarations.length);
  const shapes: object[] = [];
  for (let at = 0; at < declarations.length; at++) {
    const declaration = declarations[at];
    const report = reports.size > 0 ? reports.get(declaration) : undefined;
    pairs[2 * at] = report
      ? traceReport(graph, trace, report, errors.placeOf(declaration))
      : tracer.trace(declaration.command);
    pairs[2 * at + 1] = settings.indexOf(declaration);
    if (declaration.shape) shapes.push(shaper.describe(declaration));
  }
  const projectClasses = loader.classes();
  const classRefs = projectClasses.map(({ value }) => trace(value));
  const codecs = Object.fromEntries(config.codecs?.map((codec) => [codec.name, trace(codec)]) ?? []);

  const rootsOf = ({ index, options, shape }: Declaration): Ref[] => {
    const items = Object.values(shape?.axes ?? {}).flatMap((axis) =>
      Array.isArray(axis) ? axis.filter(isObject) : [],
    );
    return [pairs[2 * index], ...[options?.format, options?.meta, ...items].filter(isObject).map(trace)];
  };

  const { words, labels, sites } = graph.pack();
  const [env, headers, packages] = [realEnvironment, config.headers ?? {}, loader.packages()];
  const secrets = { secrets: registry.secrets.names, former_labels: registry.secrets.formerLabels(labels) };
  const rest = toCore({ ...secrets, root, sites, settings: settings.all, shapes, headers, packages, codecs });
  const packed = { words, labels: texts(labels), names: texts(names), declarations: pairs, rest };
  try {
    const plan = new native.Plan(packed, toCore(env));
    const memos = tracer.findings.memos.find(graph);
    const inputsBelow = tracer.findings.loadInputs.find(graph);
    const hashes = classRefs.map((ref) => plan.hashOf(ref));
    return {
      plan,
      packed,
      variables: () => variablesIn(words, labels),
      classes: new Classes(
        root,
        projectClasses,
        hashes,
        config.codecs?.map((codec) => ({ codec, hash: plan.hashOf(codecs[codec.name]) })),
      ),
      problems: withoutTableExpressions(tracer.finish(), packages),
      loadInputs: inputsBelow && cached((declaration) => inputsBelow(rootsOf(declaration))),
      sharedData: new SharedDataGuard(tracer.findings.sharedData.list(), loader.recording, graph, () =>
        declarations.map((each) => [each, rootsOf(each)]),
      ),
      memos: memos && { ...memos, refOf: trace },
    };
  } catch (error) {
    throw errors.placed(error);
  }
}
