import { type Edit, applyEdits, replace } from "../../outline/edits.ts";
import { type Call, type Range, type Statement, exactly, within } from "../../outline/outline.ts";
import { type Script, textAt } from "../../outline/parse.ts";
import * as api from "../../plan/index.ts";
import { SECTIONS, sectionLine } from "../sections.ts";
import type { Unit } from "./units.ts";

/** A script that `export` wrote, without its stand-ins. */
export interface ExportedScript {
  /** Where its steps and its stand-ins start. */
  steps: number;
  end: number;
  /** What each stand-in is called in rmake, by its name in the script. */
  standIns: Map<string, string>;
}

/** The sections of a script, if `export` wrote it. */
export function findExport({ text, mentions }: Script): ExportedScript | undefined {
  const [steps, end] = [SECTIONS.steps, SECTIONS.standIns].map((title) => text.search(sectionLine(title)));
  if (steps < 0 || end < steps) return undefined;
  const names = mentions.filter(({ role, start }) => role === "declare" && start > end).map(({ name }) => name);
  // A number at the end only keeps a stand-in clear of the user's names.
  return { steps, end, standIns: new Map(names.map((name) => [name, name.replace(/\d+$/, "")])) };
}

/** A restored plan without the headings of its export, and without the comments that were on the stand-ins. */
export function withoutSections(plan: string): string {
  return plan
    .slice(0, plan.search(sectionLine(SECTIONS.standIns)))
    .replace(sectionLine(SECTIONS.steps), "")
    .replace(/^\/\/ Exported from .*/m, "");
}

/** Gives back the plan's own text for what `export` wrote. Statements that were added among the steps are left alone. */
export class Restorer {
  /** The local names of rmake's functions that the restored statements call. */
  readonly verbs: Map<string, string> = new Map();
  readonly targets: string[] = [];
  readonly #script: Script;
  readonly #export: ExportedScript;

  constructor(script: Script, exported: ExportedScript) {
    this.#script = script;
    this.#export = exported;
  }

  restore(units: Unit[]): void {
    for (const unit of units) {
      const { start, kind } = unit.statement;
      const call = this.#standInCall(unit.statement);
      if (start > this.#export.end || (kind === "export" && start > this.#export.steps)) unit.restored = "";
      else if (call) this.#restoreCall(unit, call);
      else if (start < this.#export.steps) unit.restored = this.#text(unit.statement);
    }
    for (const { name } of units.flatMap((unit) => (unit.statement.start < this.#export.end ? unit.uses : []))) {
      const verb = this.#export.standIns.get(name);
      if (verb && verb in api) this.verbs.set(verb, name);
    }
  }

  #meaning({ callee }: Call): string | undefined {
    return this.#export.standIns.get(textAt(this.#script, callee));
  }

  /** The call that a statement consists of, if it is one that only a script has. */
  #standInCall({ body, declarators }: Statement): Call | undefined {
    const { start, end } = declarators[0]?.init ?? body;
    const call = within({ start, end }, this.#script.calls).find(
      (it) =>
        it.end === end && /^(await\s+)?$/.test(textAt(this.#script, { start, end: it.start })) && it.start >= start,
    );
    return call && /^(step|startIn|configure|nameMembers)$/.test(this.#meaning(call) ?? "") ? call : undefined;
  }

  #restoreCall(unit: Unit, call: Call): void {
    const meaning = this.#meaning(call);
    unit.restored = meaning === "configure" ? `export default ${textAt(this.#script, call.args[0])};` : "";
    if (meaning !== "step") return;
    this.targets.push(call.literal!);
    if (call.args.length === 1) return void (unit.role = "unplaced");
    const what = this.#text({ start: call.args[1].start, end: call.args.at(-1)!.end });
    const inner = exactly(call.args[1], this.#script.calls);
    const [variable] = unit.declares;
    unit.role = "target";
    unit.restored = `export const ${variable} = ${inner && this.#meaning(inner) ? what : `${this.#target()}(${what})`};`;
  }

  #target(): string {
    const [local] = [...this.#export.standIns].find(([, verb]) => verb === "target")!;
    this.verbs.set("target", local);
    return local;
  }

  #text(range: Range): string {
    const edits = within(range, this.#script.calls).flatMap((call): Edit[] => {
      const [meaning, last] = [this.#meaning(call), call.args.at(-1)!];
      if (meaning !== "own" && meaning !== "named") return [];
      const tail = { start: last.end, end: call.end };
      return [replace({ start: call.start, end: last.start }, ""), replace(tail, meaning === "own" ? ".value" : "")];
    });
    return applyEdits(this.#script.text, edits, range);
  }
}
