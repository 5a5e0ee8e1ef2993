// Turns stored bytes back into values.
import { join, resolve } from "node:path";
import { native } from "../native/addon.ts";
import type { StoredValues } from "../native/binding.d.ts";
import { toCore } from "../native/json.ts";
import type { Format } from "../plan/types.ts";
import { inFolder } from "./caller-thread.ts";
import { decode, decodeAs, type ByteSource, type ValueContext, ValueError } from "../values/index.ts";
import { errorData, RmakeError } from "../protocol/errors.ts";
import { chooseRemote } from "./remote.ts";
import { type ItemSource, type Members, withAxes } from "./member-list.ts";

/** What only the plan knows about its values. */
export interface PlanCodecs {
  classes: ValueContext;
  formatOf(name: string, family?: string): Format<unknown> | undefined;
  literal: ItemSource["literal"];
}

/** What a read needs besides the store. */
export interface ReadContext {
  root: string;
  /** Evaluates the plan in this thread. It is called only for values with classes, codecs or a custom format. */
  loadPlan(): Promise<PlanCodecs>;
}

/** One target's stored value. */
interface Part {
  name: string;
  family: string | null;
  size: number;
  encoding: "native" | "json" | "arrow" | "parquet" | "custom";
  classes: { name: string }[];
}

interface Located {
  family: boolean;
  outdated: boolean;
  parts: Part[];
}

const NO_PLAN: PlanCodecs = {
  classes: {
    identify: () => undefined,
    resolve(name: string): never {
      throw new Error(`its record does not list the class ${name}`);
    },
  },
  formatOf: () => undefined,
  literal: () => undefined,
};

/** Results other than the current ones, as the core chose them for a run or for some parameters. */
export interface Selection {
  outdated: boolean;
  /** Whose values they are, if they were chosen member by member. */
  memberList?: Members;
  hasAxes?: boolean;
}

/** Which result of a name to read: a past one by its id, a selection, or else the current one. */
export type Which = string | Selection | undefined;

export function openStored(dir: string, name: string, which?: Which): StoredValues {
  if (typeof which === "object")
    return new native.StoredValues(dir, name, undefined, toCore({ ...which, memberList: undefined }));
  return new native.StoredValues(dir, name, which);
}

/** The stored value of a target or family. `outdated` is only what the store can tell without the plan. */
export async function readStored(
  context: ReadContext,
  dir: string,
  name: string,
  which?: Which,
): Promise<{ value: unknown; outdated: boolean }> {
  const stored = openStored(dir, name, which);
  try {
    const located = JSON.parse(stored.describe()) as Located;
    await stored.fetch(chooseRemote(context.root));
    const memberList = typeof which === "object" && which.hasAxes ? which.memberList : undefined;
    const plan = memberList || located.parts.some(needsPlan) ? await context.loadPlan() : NO_PLAN;
    const [value, { outdated }] = [decodeStored(stored, plan, context.root, dir, located), located];
    if (!memberList) return { value, outdated };
    const classes = inStore(plan.classes, context.root, resolve(dir));
    const source: ItemSource = { literal: plan.literal, decode: (bytes) => decode(bytes, classes) };
    try {
      return { value: inFolder(context.root, () => withAxes(memberList, value as unknown[], source)), outdated };
    } catch (error) {
      throw unreadable(name, error);
    }
  } finally {
    stored.close();
  }
}

/** The value of what was opened. */
export function decodeStored(
  stored: StoredValues,
  plan: PlanCodecs,
  root: string,
  dir: string,
  { family, parts }: Located = JSON.parse(stored.describe()),
): unknown {
  const known = { ...plan, classes: inStore(plan.classes, root, resolve(dir)) };
  const decodeAll = (): unknown[] =>
    parts.map((part, index) => {
      try {
        stored.select(index);
        return decodePart(part, { size: part.size, read: (into) => stored.read(into) }, known, root);
      } catch (error) {
        throw unreadable(part.name, error);
      }
    });
  const values = parts.some(needsPlan) ? inFolder(root, decodeAll) : decodeAll();
  return family ? values : values[0];
}

export function inStore(classes: ValueContext, root: string, dir: string): ValueContext {
  return {
    root,
    codecs: classes.codecs,
    identify: (prototype) => classes.identify(prototype),
    resolve: (name, hash) => classes.resolve(name, hash),
    storeFolders: () => [join(dir, "kept"), join(dir, "values")],
  };
}

function needsPlan(part: Part): boolean {
  return part.encoding === "custom" || part.classes.length > 0;
}

function decodePart(part: Part, source: ByteSource, plan: PlanCodecs, root: string): unknown {
  if (part.encoding === "native") return decode(source, plan.classes);
  const format = part.encoding === "custom" ? plan.formatOf(part.name, part.family ?? undefined) : part.encoding;
  if (!format) throw new Error("it was stored with a `format` that the plan no longer gives it");
  const bytes = new Uint8Array(source.size);
  source.read(bytes);
  return decodeAs(format, bytes, root, true);
}

function unreadable(name: string, error: unknown): RmakeError {
  const data = errorData(error);
  const message = `Cannot read ${name}: ${data.message}`;
  if (data.code !== "INTERNAL") return new RmakeError({ ...data, message });
  if (error instanceof ValueError) return new RmakeError({ code: "NOT_BUILT", message });
  // The bytes are sound, so the plan's classes or format no longer fit them.
  return new RmakeError({ code: "NOT_BUILT", message, hint: `Run \`rmake make ${name}\` to build it again.` });
}
