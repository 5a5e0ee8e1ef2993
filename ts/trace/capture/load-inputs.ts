// A file or a variable that went into an opaque object is an input of every command that can reach that object.
import type { LoadInputs } from "../../loader/opaque/operation.ts";
import { append, closure, type GraphWriter, parentsIn, type Ref } from "./graph.ts";

/** Collects the nodes with such inputs during a traversal. */
export class LoadInputFinder {
  readonly #inputs = new Map<Ref, LoadInputs[]>();

  note(ref: Ref, inputs: LoadInputs | undefined): void {
    if (inputs) append(this.#inputs, ref, inputs);
  }

  /** Gives a function from nodes to all the inputs below them. Most plans have none. */
  find(graph: GraphWriter): ((roots: Ref[]) => LoadInputs) | undefined {
    if (this.#inputs.size === 0) return undefined;
    let towardInputs: Map<Ref, Ref[]> | undefined;
    return (roots) => {
      const edges = (towardInputs ??= this.#edgesTowardInputs(graph));
      const reached = closure(roots, (ref) => edges.get(ref));
      const all = [...reached].flatMap((ref) => this.#inputs.get(ref) ?? []);
      return {
        files: [...new Set(all.flatMap(({ files }) => files))],
        variables: [...new Set(all.flatMap(({ variables }) => variables))],
      };
    };
  }

  #edgesTowardInputs(graph: GraphWriter): Map<Ref, Ref[]> {
    const [parents, edges] = [parentsIn(graph.pack()), new Map<Ref, Ref[]>()];
    for (const ref of closure(this.#inputs.keys(), (each) => parents.get(each))) {
      for (const parent of parents.get(ref) ?? []) append(edges, parent, ref);
    }
    return edges;
  }
}
