export { visibleHash } from "./digest/visible.ts";
export { decode, encode } from "./codec.ts";
export { ValueError } from "./error.ts";
export { decodeAs, encodeAs, type AnyFormat } from "./formats.ts";
export { deepFreeze } from "./freeze.ts";
export type { ByteSource, ClassTable, KnownCodec, ValueContext } from "./types.ts";
export { walk } from "./walk.ts";
