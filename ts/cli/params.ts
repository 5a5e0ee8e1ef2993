// The flags `--set` and `--params`.
import { readFileSync } from "node:fs";
import { InvalidArgumentError } from "commander";
import { lazy } from "../native/dist.ts";
import { isRecord } from "../plan/rules.ts";
import type { ParamValues } from "../protocol/experiments.ts";
import { usage } from "./flags.ts";

/** Parses one `--set`, and adds it to the earlier ones. */
export function setting(text: string, earlier: ParamValues = {}): ParamValues {
  const at = text.indexOf("=");
  if (at < 1) throw new InvalidArgumentError("Write NAME=VALUE, as in --set sample=600.");
  return { ...earlier, [text.slice(0, at).trim()]: text.slice(at + 1) };
}

function decoded(bytes: Buffer): string {
  const isBig = (bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1] > 0);
  const isLittle = (bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] > 0 && bytes[1] === 0);
  return new TextDecoder(isBig ? "utf-16be" : isLittle ? "utf-16le" : "utf-8", { fatal: true }).decode(bytes);
}

function textOf(file: string, shown: string): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(file);
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw usage(code === "ENOENT" ? `There is no file of parameters at ${shown}` : `Cannot read ${shown}: ${message}`);
  }
  try {
    return decoded(bytes).replace(/\r\n?/g, "\n");
  } catch {
    throw usage(`${shown} is not text in UTF-8 or UTF-16`, "Save it as UTF-8.");
  }
}

/** The parameters in a file of JSON or YAML. `shown` is its path as the user would type it. */
export function readParamsFile(file: string, shown: string): ParamValues {
  const read = lazy<typeof import("./params-file.ts")>("params-file").parseParams(textOf(file, shown));
  if ("fault" in read) throw usage(`${shown}:${read.line}:${read.column}: ${read.fault}`, "It must be JSON or YAML.");
  if (isRecord(read.value)) return read.value;
  throw usage(`${shown} must hold names with values`, 'Write `sample: 600` in YAML, or {"sample": 600} in JSON.');
}

/** A value as `--set` would take it. */
export function paramText(value: unknown): string {
  return typeof value === "string" ? value : JSON.stringify(value ?? null);
}
