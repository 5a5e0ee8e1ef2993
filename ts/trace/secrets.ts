// What the sources of a plan say about its secrets.
import { relative, sep } from "node:path";
import { native } from "../native/addon.ts";
import type { SecretTable } from "../plan/secret-table.ts";
import type { Problem } from "../protocol/errors.ts";

const READ = /^(?![ \t]*(?:\/\/|\/?\*)).*?\bprocess\.env(?:\.|\[["'`])(\w+)/gm;
const LIKE_A_SECRET = /(^|_)((API|ACCESS|PRIVATE)?KEY|TOKEN|SECRET|PASS(WORD|WD)?|CREDENTIALS?)$/i;

const escapePattern = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");

export class SecretSources {
  readonly #root: string;
  readonly #secrets: SecretTable;
  readonly #sources: Map<string, string> = new Map();

  constructor(root: string, secrets: SecretTable) {
    this.#root = root;
    this.#secrets = secrets;
    secrets.onValue = native.addSecret;
  }

  /** A module's secrets are known before it runs, also those that only a command asks for. */
  add({ file, source, secrets }: { file: string; source: string; secrets: string[] }): void {
    this.#sources.set(file, source);
    for (const name of secrets) this.#secrets.read(name);
  }

  /** Whether a source assigns `text`, written out, to the name with which `label` ends. */
  isWritten(label: string, text: string): boolean {
    const name = /(\w+)\W*$/.exec(label)?.[1];
    const pattern = new RegExp(`\\b${name}["']?\\s*(:\\s*string\\s*)?[:=]\\s*["'\`]${escapePattern(text)}["'\`]`);
    return name !== undefined && [...this.#sources.values()].some((source) => pattern.test(source));
  }

  /** For `check`: the tracked variables that are named like a key or a token. */
  suggestions(): Problem[] {
    const found = new Map<string, Problem>();
    for (const [path, source] of this.#sources) {
      if (!source.includes("process.env") || path.includes("node_modules")) continue;
      for (const { 0: line, 1: name, index } of source.matchAll(READ)) {
        if (!LIKE_A_SECRET.test(name) || this.#secrets.has(name) || found.has(name)) continue;
        const file = relative(this.#root, path).replaceAll(sep, "/");
        const place = {
          file,
          line: source.slice(0, index).split("\n").length,
          column: line.lastIndexOf("process.env") + 1,
        };
        const message = `process.env.${name} is tracked, so a new value reruns all that uses it, and it is not masked.`;
        const hint = `Write secret("${name}") in its place. Current results are kept.`;
        found.set(name, { severity: "warning", kind: "secret", message, hint, places: [place] });
      }
    }
    return [...found.values()];
  }
}
