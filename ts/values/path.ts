import { forEachPart, type Position, walk } from "./walk.ts";

const IDENTIFIER = /^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u;
const MAX_STEPS = 24;

interface Trail {
  position: Position;
  parent?: Trail;
}

/** How code would reach the property `key`: `.name`, `[2]` or `["a b"]`. */
export function step(key: string | symbol): string {
  if (typeof key === "symbol" || /^(0|[1-9]\d*)$/.test(key)) return `[${String(key)}]`;
  return IDENTIFIER.test(key) ? `.${key}` : `[${quote(key)}]`;
}

/** The shortest path from `root` to `wanted`, found without running a getter. */
export function pathTo(root: unknown, wanted: unknown): string | undefined {
  if (Object.is(root, wanted)) return "";
  const trails = new WeakMap<object, Trail>();
  let end: Trail | undefined;
  walk(root, (holder) => {
    if (end) return false;
    const parent = trails.get(holder);
    forEachPart(holder, (part, position) => {
      if (Object.is(part, wanted)) end ??= { position, parent };
      else if (typeof part === "object" && part !== null && part !== root && !trails.has(part)) {
        trails.set(part, { position, parent });
      }
    });
    return !end;
  });
  return end && spell(end);
}

function stepTo(position: Position): string {
  if (typeof position === "string") return step(position);
  const { among, index, key } = position;
  if (typeof key === "string") return `.get(${quote(key)})`;
  return typeof key === "number" ? `.get(${key})` : `.${among}()[${index}]`;
}

function quote(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
}

function spell(end: Trail): string {
  const steps: string[] = [];
  for (let trail: Trail | undefined = end; trail; trail = trail.parent) steps.push(stepTo(trail.position));
  steps.reverse();
  if (steps.length > MAX_STEPS) steps.splice(MAX_STEPS / 2, steps.length - MAX_STEPS, " … ");
  return steps.join("");
}
