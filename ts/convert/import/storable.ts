import { type Declarator, exactly, within } from "../../outline/outline.ts";
import { textAt } from "../../outline/parse.ts";
import type { Effects } from "./effects.ts";
import type { Unit, Units } from "./units.ts";

/** What a variable holds. A `table` can be stored, but not all that its methods give. */
type Holding = "data" | "table" | "unstorable";

/** Calls that give plain data, whatever they are called on. */
const GIVES_DATA =
  /^(JSON\.(parse|stringify)|Number|String|Boolean|BigInt|parse(Int|Float)|Math\.\w+)$|\.(toFixed|toString|toISOString|toLocale\w*String|trim|digest|numRows|numCols|columnNames|objects|toCSV|toRecords|getRowObjects(Js|Json|JS)?)$/;
const GIVES_DATA_LATER = /\.(text|json)$/;
/** Calls of the table libraries that give a whole table. */
const GIVES_TABLE =
  /(^|\.)(from(CSV|JSON|Arrow)?|load(CSV|JSON|Arrow)|table(From(Arrays|JSON|IPC))?|DataFrame|read(CSV|JSON|Parquet|IPC|Records)|filter|select|derive|rollup|orderby|sort|agg|join(_\w+)?|withColumns?|rename|dedupe|dropNulls|head|tail|slice|pivot|fold|groupby|ungroup|reify|collect(Sync)?)$/;

/** Works out, in the order of a script, which variables are sure to hold something that can be stored. */
export class Storability {
  readonly #units: Units;
  readonly #effects: Effects;
  readonly #holdings = new Map<string, Holding>();

  constructor(units: Units, effects: Effects) {
    this.#units = units;
    this.#effects = effects;
    // What is called is a function.
    for (const { name, role } of units.script.mentions) {
      if (role === "call" && units.ownerOf(name)?.role === "work") this.#holdings.set(name, "unstorable");
    }
  }

  isStorable(name: string): boolean {
    return this.#holdings.get(name) !== "unstorable";
  }

  /** Judges the variables that a statement declares. `changed` are those into which it may put something. */
  add(unit: Unit, changed: string[]): void {
    const { script } = this.#units;
    const { kind, declarators } = unit.statement;
    const [general, isAsync] = [this.#general(unit), this.#effects.of(unit).async];
    const hasPromises = isAsync && within(unit.statement, script.awaits).length === 0;
    if (general !== "data" || hasPromises) for (const name of changed) this.#holdings.set(name, "unstorable");
    if (kind !== "variable") for (const name of unit.declares) this.#holdings.set(name, "unstorable");
    for (const declarator of declarators) {
      const names = within(declarator, script.mentions).filter(({ role }) => role === "declare");
      const holding = this.#ofDeclarator(declarator, general, isAsync);
      for (const { name } of names) if (this.isStorable(name)) this.#holdings.set(name, holding);
    }
  }

  /** The least storable thing that a statement has to do with. */
  #general(unit: Unit): Holding {
    const { unstorable, table } = this.#effects.of(unit);
    const held = this.#units.reachedUses(unit).map(({ name }) => this.#holdings.get(name));
    // A class that needs a variable of the script may have to move into a command, where its instances have no name.
    const hasLateClass = this.#units
      .reach(unit)
      .some(
        (it) =>
          it.statement.kind === "class" &&
          this.#units.reachedUses(it).some(({ name }) => this.#units.ownerOf(name)?.role === "work"),
      );
    if (held.includes("unstorable") || hasLateClass) return "unstorable";
    if (table || held.includes("table")) return this.#effects.of(unit).alters ? "unstorable" : "table";
    return unstorable ? "unstorable" : "data";
  }

  #ofDeclarator({ name, init, shape }: Declarator, general: Holding, isAsync?: boolean): Holding {
    const { script } = this.#units;
    if (!init || shape === "literal" || shape === "primitive") return "data";
    const text = textAt(script, init);
    const wait = /^(await\s+)?/.exec(text)![0];
    const call = exactly({ start: init.start + wait.length, end: init.end }, script.calls);
    const callee = call ? textAt(script, call.callee).replace(/\s+/g, "") : "";
    if (
      GIVES_DATA.test(callee) ||
      (wait && GIVES_DATA_LATER.test(callee)) ||
      /^[^?|&]*\.(length|height|numRows)$/.test(text)
    )
      return "data";
    if (shape === "function" || (isAsync && within(init, script.awaits).length === 0)) return "unstorable";
    if (general !== "table") return general;
    const isUnfinished = /\.groupBy\((?![^]*\.agg\()|(\.lazy|scan[A-Z]\w*)\((?![^]*\.collect)/.test(text);
    const startsWithTable = within(init, script.mentions)
      .slice(0, 1)
      .some(({ name: first }) => this.#holdings.get(first) === "table" || this.#units.origins.has(first));
    return name !== null && startsWithTable && GIVES_TABLE.test(callee) && !isUnfinished ? "table" : "unstorable";
  }
}
