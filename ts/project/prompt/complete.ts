// Completion at the prompt. It follows names and dots, and calls nothing.

const NAME = String.raw`[\p{L}_$][\p{L}\p{N}_$]*`;
const PATH = new RegExp(String.raw`(?<![\p{L}\p{N}_$.)\]])((?:${NAME}(?:\[\d+\])*\??\.)*)(${NAME})?$`, "u");
const IS_NAME = new RegExp(`^${NAME}$`, "u");
/** The keys of a longer array are not listed, since each index would be one. */
const LONG = 1000;

/** Whether text can be written as a variable. */
export const isName = (text: string): boolean => IS_NAME.test(text);

function keysOf(value: unknown): string[] {
  const keys: string[] = [];
  for (let at = Object(value) as object | null; at && at !== Object.prototype; at = Object.getPrototypeOf(at)) {
    const isLong = Number(Object.getOwnPropertyDescriptor(at, "length")?.value) > LONG || ArrayBuffer.isView(at);
    for (const key of isLong ? ["length"] : Object.getOwnPropertyNames(at)) keys.push(key);
  }
  return keys;
}

/** The words that could end `line`, and the part of it that they replace. `start` gives what a path starts from. */
export function complete(
  line: string,
  names: string[],
  start: (name: string, next?: string) => unknown,
): [string[], string] {
  const [word = "", path, partial = ""] = PATH.exec(line) ?? [];
  if (path === undefined) return [[], line];
  const [first, ...steps] = path.split(/[?.[\]]+/).filter(Boolean);
  try {
    const keys = first
      ? keysOf(steps.reduce((value, key) => (value as never)[key], start(first, steps[0])))
      : [...names, ...(partial ? keysOf(globalThis) : [])];
    const isOffered = (key: string): boolean => key.startsWith(partial) && isName(key);
    return [
      [...new Set(keys)]
        .filter(isOffered)
        .toSorted()
        .map((key) => path + key),
      word,
    ];
  } catch {
    return [[], word];
  }
}
