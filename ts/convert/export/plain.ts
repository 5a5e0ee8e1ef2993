import { type Call, type Statement, contains, exactly, within } from "../../outline/outline.ts";
import type { Binding, Scope, Use } from "./bindings.ts";
import type { Module } from "./modules.ts";

/** A declaration `const name = verb(…)` whose variable can hold the value instead of the target. */
export interface Plain {
  name: string;
  binding: Binding;
  module: Module;
  statement: Statement;
  call: Call;
  verb: string;
}

const FAMILIES = ["map", "cross", "combine", "reduce"];
const VERBS = ["target", "report", ...FAMILIES];
const TAKE_AN_AXIS = ["split", "group", "combine", "reduce"];

/** The length of the `.value` that follows a use, or 0. */
export function valueSuffix({ module, end }: Use): number {
  return /^\s*\??\.\s*value(?![\p{ID_Continue}$])/u.exec(module.script.text.slice(end))?.[0].length ?? 0;
}

/** Which of rmake's functions a call calls. */
export function verbOf(scope: Scope, module: Module, { callee }: Call): string | undefined {
  const use = exactly(callee, scope.usesIn(module));
  return use && [...VERBS, ...TAKE_AN_AXIS].find((verb) => scope.standIn(verb) === use.binding);
}

/**
 * The top-level declarations that are only read, or are an axis of another such. Any other target is passed around as
 * an object, and has to stay one. `exposed` are the bindings that a namespace object holds.
 */
export function findPlain(scope: Scope, modules: Module[], names: Set<string>, exposed: Set<Binding>): Plain[] {
  const candidates = modules
    .flatMap((module) => module.script.statements.flatMap((statement) => candidate(scope, module, statement) ?? []))
    .filter(({ name, binding }) => names.has(name) && !exposed.has(binding));
  const axes = new Map(candidates.map((it) => [it.binding, axesOf(scope, it)]));
  const asAxis = new Set([...axes.values()].flat());
  const isValue = (use: Use): boolean =>
    use.role === "declare" || use.role === "type" || valueSuffix(use) > 0 || asAxis.has(use);
  const objects = new Set(candidates.map(({ binding }) => binding).filter(({ uses }) => !uses.every(isValue)));
  // The axes of a family that stays an object stay objects too.
  for (const binding of objects) for (const axis of axes.get(binding) ?? []) objects.add(axis.binding);
  return candidates.filter(({ binding }) => !objects.has(binding));
}

function candidate(scope: Scope, module: Module, statement: Statement): Plain | undefined {
  const [{ name, init } = { name: null, init: null }, ...others] = statement.declarators;
  const call = (init && exactly(init, module.script.calls)) ?? undefined;
  const verb = call && verbOf(scope, module, call);
  if (!name || others.length > 0 || !verb || !VERBS.includes(verb)) return undefined;
  const { binding } = within(statement, scope.usesIn(module)).find(({ role }) => role === "declare")!;
  return { name, binding, module, statement, call, verb };
}

/** The uses in a family's first argument that only give it an axis. */
function axesOf(scope: Scope, family: Plain): Use[] {
  if (!FAMILIES.includes(family.verb)) return [];
  const calls = within(family.call, family.module.script.calls);
  return within(family.call.args[0], scope.usesIn(family.module)).filter(
    (use) => valueSuffix(use) === 0 && isAxis(scope, calls, use),
  );
}

function isAxis(scope: Scope, calls: Call[], use: Use): boolean {
  const { module } = use;
  const around = calls.filter((it) => contains(it, use));
  if (use.deferred || !around.every((it) => verbOf(scope, module, it))) return false;
  const { text } = module.script;
  const isFirstArgument = around.some(({ args }) => args[0]?.start === use.start && args[0].end === use.end);
  const isProperty = text.slice(0, use.start).trimEnd().endsWith(":") && /^\s*[,}]/.test(text.slice(use.end));
  return use.shorthand || isProperty || isFirstArgument;
}
