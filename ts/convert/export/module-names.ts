import { type Link, within } from "../../outline/outline.ts";
import type { Module, Outside } from "./modules.ts";

/** A module's top-level names, indexed. `from` is absent on an export of the module's own. */
export interface ModuleNames {
  /** By the name inside the module. */
  imports: Map<string, { link: Link; from?: Module | Outside }>;
  /** By the name outside it. */
  exports: Map<string, { link: Link; from?: Module | Outside }>;
  /** The sources of `export *`. */
  stars: (Module | Outside)[];
  declared: Set<string>;
  /** Those of `declared` that are more than a type. */
  values: Set<string>;
}

export function moduleNames({ script, sources }: Module): ModuleNames {
  const names: ModuleNames = {
    imports: new Map(),
    exports: new Map(),
    stars: [],
    declared: new Set(),
    values: new Set(),
  };
  for (const statement of script.statements) {
    const from = statement.source === null ? undefined : sources.get(statement.source);
    for (const link of statement.imports) names.imports.set(link.local, { link, from });
    for (const link of statement.exports) {
      if (from && link.name === "*") names.stars.push(from);
      else if (!names.exports.has(link.name)) names.exports.set(link.name, { link, from });
    }
    for (const { name, role } of within(statement, script.mentions)) {
      if (role === "declare") names.declared.add(name);
      if (role === "declare" && statement.kind !== "type") names.values.add(name);
    }
  }
  return names;
}
