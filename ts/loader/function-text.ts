import { native } from "../native/addon.ts";
import type { ProjectModule } from "./module.ts";

const nativeToString = Function.prototype.toString;

/** A function's text as V8 has it. */
export const rawText = (value: object): string => Reflect.apply(nativeToString, value, []) as string;

/** Whether a function is the language's or an addon's, or is bound. */
export const isNative = (value: object): boolean => rawText(value).endsWith("{ [native code] }");

/**
 * Makes `toString` give a project function without its instrumentation, for libraries that parse it or send it
 * elsewhere to run.
 */
export function hideInstrumentation(modules: ReadonlyMap<string, ProjectModule>): void {
  const known = new Map<string, string>();
  const plain = (text: string): string => {
    const module = [...modules.values()].find(({ analysis }) => analysis.code.includes(text));
    return (
      (module && native.plainFunctionText(module.file, module.analysis.source, module.analysis.dialect, text)) ?? text
    );
  };
  // oxlint-disable-next-line no-extend-native
  Function.prototype.toString = {
    toString(this: object): string {
      const text = rawText(this === Function.prototype.toString ? nativeToString : this);
      // Besides the calls of the runtime, an imported name has become a call.
      if (!/\$r_|[^(]\(\)[),}]/.test(text)) return text;
      if (!known.has(text)) known.set(text, plain(text));
      return known.get(text)!;
    },
  }.toString;
}
