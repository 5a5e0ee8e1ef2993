// An installed package counts by its version, by what is installed for it, and by how the load set it up.
import { type Installed, installedWith } from "../../loader/analysis.ts";
import type { External } from "../../loader/external.ts";
import { isLogging } from "../../loader/opaque/package-calls.ts";
import { conditions } from "../../native/conditions.ts";
import { added, Kind, type Ref } from "./graph.ts";
import { type Histories, inOrder } from "./histories.ts";
import type { Traversal } from "./traversal.ts";

type Package = NonNullable<External["package"]>;

export class Packages {
  readonly #walk: Traversal;
  /** The histories of the walk that leaves out targets. */
  readonly #outside: () => Histories;
  readonly #histories: Histories;
  readonly #packages = new Map<string, Ref>();
  readonly #exports = new Map<string, Ref>();

  constructor(walk: Traversal, histories: Histories, outside: () => Histories) {
    this.#walk = walk;
    this.#histories = histories;
    this.#outside = outside;
  }

  /** The ref of an export of a package, of Node or of rmake. */
  exportOf(external: External, name: string): Ref {
    const { graph, leaves } = this.#walk;
    const label = `export ${name} of ${external.id}`;
    if (!external.package) return leaves.constant(label);
    const key = `${label} ${external.package.folder}`;
    let ref = this.#exports.get(key);
    if (ref === undefined) {
      this.#exports.set(key, (ref = graph.reserve()));
      graph.define(ref, Kind.Value, graph.label(label), [graph.label(""), this.#package(external.package)]);
    }
    return ref;
  }

  /** Links the imported packages that have these names. */
  link(names: readonly string[]): void {
    for (const { package: installed } of this.#modules()) {
      if (names.includes(installed.name))
        this.#walk.link(this.#walk.graph.label(added("package")), this.#package(installed));
    }
  }

  #modules(): (External & { package: Package })[] {
    const all = [...this.#walk.recording.externals.values()];
    return all.filter((module): module is External & { package: Package } => module.package !== undefined);
  }

  #installedWith({ folder }: Package): Installed[] {
    return installedWith(this.#walk.recording.options, folder);
  }

  #package(installed: Package): Ref {
    const walk = this.#walk;
    const { graph } = walk;
    const { name, version, folder } = installed;
    let ref = this.#packages.get(folder);
    if (ref !== undefined) return ref;
    this.#packages.set(folder, (ref = graph.reserve()));
    return walk.describe(ref, Kind.Value, () => {
      walk.link(graph.label(""), graph.define(graph.reserve(), Kind.Package, graph.label(`${name}@${version}`), []));
      const dependencies = this.#installedWith(installed);
      for (const [other, identity] of dependencies) walk.edge(added(`installed ${other} for ${name}`), identity);
      if (isLogging([name])) walk.edge(added("logger"), true);
      // They choose which of a package's files are loaded.
      for (const condition of new Set(conditions().sort())) walk.edge(added("condition"), condition);
      this.#linkPlugins(name);
      this.#linkSetUp(name, " (set-up)");
      // Setting up `d3-format` also sets up `d3`.
      for (const other of new Set(dependencies.map(([each]) => each)))
        if (other !== name) this.#linkSetUp(other, added("used"));
      return graph.label("package");
    });
  }

  /** A module that is imported only for what it does may change its own package, and those that it depends on. */
  #linkPlugins(name: string): void {
    for (const { id, isPlugin, package: installed } of this.#modules()) {
      if (!isPlugin) continue;
      if (installed.name === name) this.#walk.edge(" (plug-in)", id);
      else if (this.#installedWith(installed).some(([other]) => other === name)) {
        this.#walk.edge(added("plug-in"), `${id} ${installed.version}`);
      }
    }
  }

  #linkSetUp(name: string, statementLabel: string): void {
    const walk = this.#walk;
    const history = walk.recording.opaque.packages.histories.get(name);
    if (!history) return;
    for (const inputs of history.inputs) walk.findings.loadInputs.note(walk.current, inputs);
    this.#histories.linkOperations(inOrder(history.setUp), statementLabel);
    for (const group of new Set(history.handedOut.map((each) => each.group))) {
      // An object that was only made has done nothing to its package yet.
      if (new Set(group.operations).size < 2) continue;
      walk.link(walk.graph.label(added("group")), this.#outside().group(group));
    }
  }
}
