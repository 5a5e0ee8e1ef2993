import { decode, encode } from "../../ts/values/codec.ts";
import type { ByteSource, ClassTable } from "../../ts/values/types.ts";

/** A table of these classes, as a plan's loader would make it. */
export function tableOf(...classes: Function[]): ClassTable {
  return {
    identify(prototype) {
      const found = classes.find((candidate) => candidate.prototype === prototype);
      return found && { name: found.name, hash: String(found).length.toString(16), hidden: /#\w/.test(String(found)) };
    },
    resolve(name) {
      const found = classes.find((candidate) => candidate.name === name);
      if (!found) throw new Error(`no class ${name}`);
      return found.prototype;
    },
  };
}

export function bytesOf(value: unknown, classes: ClassTable = tableOf()): Buffer {
  return Buffer.concat(encode(value, classes));
}

/** A source that, when `damaged`, throws on the read that reaches the end, as the store's does. */
export function sourceOf(bytes: Uint8Array, damaged = false): ByteSource & { at: number } {
  return {
    size: bytes.length,
    at: 0,
    read(into) {
      into.set(bytes.subarray(this.at, (this.at += into.length)));
      if (this.at > bytes.length) throw new Error("read past the end");
      if (damaged && this.at === bytes.length) throw new Error("the checksum is wrong");
    },
  };
}

export function roundTrip<T>(value: T, classes: ClassTable = tableOf()): T {
  return decode(sourceOf(bytesOf(value, classes)), classes) as T;
}
