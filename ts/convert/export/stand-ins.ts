// The stand-ins are copied into scripts as source, with their comments. tsc does not know text imports.
// @ts-nocheck
import random from "../../worker/random.ts" with { type: "text" };
import axes from "../standalone/axes.ts" with { type: "text" };
import copy from "../standalone/copy.ts" with { type: "text" };
import families from "../standalone/families.ts" with { type: "text" };
import index from "../standalone/index.ts" with { type: "text" };
import marks from "../standalone/marks.ts" with { type: "text" };
import params from "../standalone/params.ts" with { type: "text" };
import state from "../standalone/state.ts" with { type: "text" };
import steps from "../standalone/steps.ts" with { type: "text" };
import tables from "../standalone/tables.ts" with { type: "text" };
import tools from "../standalone/tools.ts" with { type: "text" };

/** The source of the modules that replace rmake in a script, by the name of their file. */
export const STAND_INS: Record<string, string> = {
  random,
  axes,
  copy,
  families,
  index,
  marks,
  params,
  state,
  steps,
  tables,
  tools,
};
