// What each statement of a script may do, from all that it mentions.
import { statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { type Call, type Mention, exactly, outlineScript, within } from "../../outline/outline.ts";
import { type Script, textAt } from "../../outline/parse.ts";
import { isRelative, readText } from "../../outline/text.ts";
import { type Origin, meaningOf, originsOf } from "./origins.ts";
import { ANYTHING, type Traits, combined, globalTraits, moduleTraits } from "./traits.ts";
import type { Unit, Units } from "./units.ts";

const TABLE_WRITES = /\.(write|sink)[A-Z]\w*\(/;
// A timer that only resolves a promise is awaited with it.
const CALLS_BACK = /\.forEach\(\s*async\b|\bset(Interval|Immediate|Timeout)\((?!\s*[\w$]+\s*,)/;
/** What stands before an expression whose value is used. */
const IS_USED = /(\b(await|return|yield|new|of|in|typeof)|\.\.\.|\$\{|[-=(,[:?&|+*<>!])\s*$/;

export class Effects {
  readonly #units: Units;
  readonly #folder: string;
  readonly #ofUnits = new Map<Unit, Traits>();
  readonly #ofFiles = new Map<string, Traits>();

  /** `folder` is where the script's relative imports start. */
  constructor(units: Units, folder: string) {
    this.#units = units;
    this.#folder = folder;
  }

  /** The traits of a statement and of the functions that it may run. */
  of(unit: Unit): Traits {
    if (!this.#ofUnits.has(unit)) {
      const { script, origins } = this.#units;
      const text = this.#units.reachedText(unit);
      const foreign = this.#units
        .reachedUses(unit)
        .filter(({ name }) => origins.has(name) || !this.#units.ownerOf(name));
      const own: Traits = {
        async: this.#units.reached(unit, script.asyncs).length > 0 || /\.then\(/.test(text),
        unstorable: this.#units.reached(unit, script.unstorables).length > 0 || /withFileTypes/.test(text),
        writes: TABLE_WRITES.test(text),
        callsBack: CALLS_BACK.test(text) || this.#units.reach(unit).some((it) => this.#unawaited(it, true).length > 0),
      };
      const loads = this.#units.reached(unit, script.calls).some(({ callee }) => textAt(script, callee) === "import");
      const traits = foreign.map((use) => this.#ofMention(script, use, origins, this.#folder));
      this.#ofUnits.set(unit, combined([own, ...traits, loads ? { ...ANYTHING, async: true } : {}]));
    }
    return this.#ofUnits.get(unit)!;
  }

  /** The calls of a statement, outside its functions, that may give a promise for which nothing waits. */
  unawaited(unit: Unit): Call[] {
    return this.#unawaited(unit, false);
  }

  #unawaited(unit: Unit, inFunctions: boolean): Call[] {
    const { script, origins } = this.#units;
    const calls = within(unit.statement, script.calls);
    return calls.filter((call, index) => {
      const before = script.text.slice(Math.max(unit.statement.start, call.start - 80), call.start);
      const first = within(call, script.mentions)[0];
      if (
        !first ||
        IS_USED.test(before) ||
        calls[index - 1]?.start === call.start ||
        /^[ \t]*[.,)]/.test(script.text.slice(call.end))
      )
        return false;
      // All of `(async () => {})()` but its brackets is inside a function.
      const isInvoked = /^\(\s*async\b/.test(textAt(script, call));
      if ((isInvoked ? call.start > unit.statement.start : first.deferred) !== inFunctions) return false;
      if (isInvoked || /\.(then|catch|finally)$/.test(textAt(script, call.callee))) return true;
      const owner = first.start === call.start ? this.#units.ownerOf(first.name) : undefined;
      if (owner?.role === "code") return this.#units.reached(owner, script.asyncs).length > 0;
      if (!origins.has(first.name)) return false;
      // Waiting for a package's result does no harm, so where that is easy it is done in case it is a promise.
      const traits = this.#ofMention(script, first, origins, this.#folder);
      return Boolean(traits.async || (traits.alters && !inFunctions));
    });
  }

  /** The call of `node:fs` that a statement consists of, if it is the only thing in it that writes. */
  soleCall(unit: Unit, name: "writeFile" | "mkdir"): Call | undefined {
    const { script, origins } = this.#units;
    const { kind, body } = unit.statement;
    const start = body.start + /^(await\s+)?/.exec(textAt(script, body))![0].length;
    const call = kind === "expression" ? exactly({ start, end: body.end }, script.calls) : undefined;
    const [callee] = call ? within(call.callee, script.mentions) : [];
    if (
      !callee ||
      !origins.has(callee.name) ||
      call!.args.length < 2 ||
      !/^[\w$.\s]+$/.test(textAt(script, call!.callee))
    )
      return undefined;
    const meaning = meaningOf(script, callee, origins.get(callee.name)!);
    if (![`fs:${name}Sync`, `fs/promises:${name}`].includes(`${meaning.source}:${meaning.name}`)) return undefined;
    const others = this.#units
      .reachedUses(unit)
      .filter((use) => use !== callee && (origins.has(use.name) || !this.#units.ownerOf(use.name)));
    return others.some((use) => this.#ofMention(script, use, origins, this.#folder).writes) ? undefined : call;
  }

  #ofMention(script: Script, mention: Mention, origins: Map<string, Origin>, folder: string): Traits {
    // Whatever it changes, such as `process.env`, any later statement may look at.
    const changes = {
      writes: mention.role === "change" || mention.role === "write",
      unstorable: mayBeFunction(script, mention, origins),
    };
    const origin = origins.get(mention.name);
    if (!origin) return combined([globalTraits(mention.name, mention.member), changes]);
    const { source, name } = meaningOf(script, mention, origin);
    return combined([isRelative(source) ? this.#ofFile(resolve(folder, source)) : moduleTraits(source, name), changes]);
  }

  /** A module of the project is judged as a whole. */
  #ofFile(path: string): Traits {
    if (path.endsWith(".json")) return {};
    if (this.#ofFiles.has(path)) return this.#ofFiles.get(path)!;
    // Modules that import each other are not worth following.
    this.#ofFiles.set(path, ANYTHING);
    const file = [path, path.replace(/js$/, "ts"), `${path}.ts`, `${path}.js`].find((it) =>
      statSync(it, { throwIfNoEntry: false })?.isFile(),
    );
    const text = file && readText(file, file);
    const script = text === undefined ? undefined : { ...outlineScript(text), name: path, text };
    if (!script || script.error || script.statements.some(({ kind, source }) => kind === "export" && source))
      return ANYTHING;
    const origins = originsOf(script);
    const declared = new Set(script.mentions.filter(({ role }) => role === "declare").map(({ name }) => name));
    const uses = script.mentions.filter(({ role }) => role !== "declare" && role !== "type");
    const hasState = script.changes.some(({ owner }) => owner) || uses.some(({ role }) => role === "write");
    const own: Traits = {
      reads: hasState,
      writes: hasState || TABLE_WRITES.test(script.text),
      alters: script.changes.length > 0,
      unstorable: script.unstorables.some(
        (range) => !script.statements.some((it) => it.kind === "export" && within(it, [range]).length > 0),
      ),
      async: script.asyncs.length > 0,
      callsBack: CALLS_BACK.test(script.text),
    };
    const foreign = uses.filter(
      ({ name }) => origins.has(name) || !(declared.has(name) || /^(require|module|exports)$/.test(name)),
    );
    this.#ofFiles.set(
      path,
      combined([own, ...foreign.map((use) => this.#ofMention(script, use, origins, dirname(path)))]),
    );
    return this.#ofFiles.get(path)!;
  }
}

/** Whether something from outside is neither called nor handed to a call, as in `const pick = Math.max`. */
function mayBeFunction({ text }: Script, { name, start, end }: Mention, origins: Map<string, Origin>): boolean {
  const [, members, next] = /^((?:\s*\??\.\s*[\w$]+)*)\s*([^]?)/.exec(text.slice(end))!;
  const isData =
    /^(process|undefined|NaN|Infinity|__\w+)\b|\b([A-Z][A-Z\d_]*|length|sep)$/.test(name + members) ||
    origins.get(name)?.source.endsWith(".json");
  const before = text.slice(Math.max(0, start - 40), start).trimEnd();
  return (
    !isData &&
    !/[(<[]/.test(next) &&
    !(/[(,]$/.test(before) && /[),]/.test(next)) &&
    !/\b(new|instanceof|of|in)$/.test(before)
  );
}
