// Turns stored bytes back into values.
import { native } from "../native/addon.ts";
import type { Format } from "../plan/types.ts";
import { inFolder } from "./caller-thread.ts";
import { decode, decodeAs, type ByteSource, type ClassTable } from "../values/index.ts";
import { errorData, RmakeError } from "../protocol/errors.ts";
import { chooseRemote } from "./remote.ts";

/** What only the plan knows about its values. */
export interface PlanCodecs {
  classes: ClassTable;
  formatOf(name: string, family?: string): Format<unknown> | undefined;
}

/** What a read needs besides the store. */
export interface ReadContext {
  root: string;
  /** Evaluates the plan in this thread. It is called only for values with classes or a custom format. */
  loadPlan(): Promise<PlanCodecs>;
}

/** One target's stored value. */
interface Part {
  name: string;
  family: string | null;
  size: number;
  encoding: "native" | "json" | "arrow" | "custom";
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
};

/** The stored value of a target or family. `outdated` is only what the store can tell without the plan. */
export async function readStored(
  context: ReadContext,
  dir: string,
  name: string,
  at?: string,
): Promise<{ value: unknown; outdated: boolean }> {
  const stored = new native.StoredValues(dir, name, at);
  try {
    const { family, outdated, parts } = JSON.parse(stored.describe()) as Located;
    await stored.fetch(chooseRemote(context.root));
    const plan = parts.some(needsPlan) ? await context.loadPlan() : NO_PLAN;
    const decodeAll = (): unknown[] =>
      parts.map((part, index) => {
        try {
          stored.select(index);
          return decodePart(part, { size: part.size, read: (into) => stored.read(into) }, plan, context.root);
        } catch (error) {
          throw unreadable(part.name, error);
        }
      });
    const isCustom = parts.some(({ encoding }) => encoding === "custom");
    const values = isCustom ? inFolder(context.root, decodeAll) : decodeAll();
    return { value: family ? values : values[0], outdated };
  } finally {
    stored.close();
  }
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
  return decodeAs(format, bytes, root);
}

function unreadable(name: string, error: unknown): RmakeError {
  const data = errorData(error);
  const message = `Cannot read ${name}: ${data.message}`;
  if (data.code !== "INTERNAL") return new RmakeError({ ...data, message });
  // The bytes are sound, so the plan's classes or format no longer fit them.
  return new RmakeError({ code: "NOT_BUILT", message, hint: `Run \`rmake make ${name}\` to build it again.` });
}
