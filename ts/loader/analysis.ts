// The JSON that crates/analysis gives. Its `module.rs` explains each field.
import { native } from "../native/addon.ts";
import type { LoaderOptions } from "./options.ts";

/** A line and a column, both from 1. */
export type Position = [line: number, column: number];

/** What a specifier names. */
export type Resolved =
  | { kind: "builtin"; name: string }
  | { kind: "file"; path: string }
  | { kind: "package"; path: string; folder: string; name: string; version: string; esm: boolean }
  | { kind: "missing"; reason: string | null; tried: string[] };

/** An `import`, `export … from`, `import()` or `require()` with a literal specifier. */
export interface Request {
  specifier: string;
  kind: "static" | "dynamic" | "require";
  deferred: boolean;
  at: Position;
  resolved: Resolved | null;
}

/** One imported name; `*` is the namespace. */
export interface Import {
  request: number;
  name: string;
  at: Position;
}

/** An expression without effects, which a site's reader evaluates from the values of its captures. */
export interface Formula {
  slot: number;
  operands: number[];
  callees: number[];
}

/** A free variable and the properties read from it. */
export interface Capture {
  labels: string[];
  keys?: (string | Formula)[];
  slot?: number;
  request?: number;
  import?: number;
  global?: Position;
  probed?: true;
  assigned?: true;
  mutable?: true;
  called?: true;
  listed?: true;
  within?: number[];
}

/** A call that may prove to be `fileIn`, `fileOut`, `ignore` or `noDeps`. */
export interface Call {
  callee: number;
  at: Position;
  path?: Formula;
  within?: number;
}

/** A function, a class, or an expression that may make or change an opaque object. */
export interface SiteAnalysis {
  kind: "arrow" | "function" | "class" | "operation";
  hash: string;
  /** The hash with the passwords of its URLs, if it leaves any out. */
  withPassword?: string;
  nameless: string;
  name: string;
  at: Position;
  range: [start: number, end: number];
  captures: Capture[];
  usesThis?: true;
  usesSuper?: true;
  sloppy?: true;
  callsArgument?: true;
  calls?: Call[];
  pieces?: [hash: string, within: number | null][];
  spots?: { what: string; at: Position; within?: number }[];
}

/** A file, ready to evaluate. */
export interface Analysis {
  format: "module" | "async" | "commonjs" | "json";
  code: string;
  source: string;
  dialect: string;
  requests: Request[];
  imports: Import[];
  exports: string[];
  reexports: [name: string, from: Import][];
  stars: number[];
  sites: SiteAnalysis[];
  /** The variables that it names in calls of `secret`. */
  secrets: string[];
}

type Answer =
  { module: Analysis; tsconfig: string | null } | { fault: { message: string; hint?: string; at: Position } };

/** Analyses a file, or `source` in its place. */
export function analyse({ snapshot, root }: LoaderOptions, file: string, source?: string): Answer {
  const answer = JSON.parse(native.analyseModule(snapshot, root, file, source)) as Answer & { resolved: Resolved[] };
  if ("module" in answer) answer.module.requests.forEach((request, at) => (request.resolved = answer.resolved[at]));
  return answer;
}

/** Finds what `specifier` names in the file `importer`. */
export function resolve(options: LoaderOptions, importer: string, specifier: string, isRequire: boolean): Resolved {
  return JSON.parse(native.resolveModule(options.snapshot, options.root, importer, specifier, isRequire)) as Resolved;
}

/** A package that is installed for another, and what tells it from other copies: its version, and perhaps a hash. */
export type Installed = [name: string, identity: string];

/** What the version of the package in `folder` leaves open: its own content where that counts, and its dependencies. */
export function installedWith(options: LoaderOptions, folder: string): Installed[] {
  return JSON.parse(native.installedWith(options.snapshot, options.root, folder)) as Installed[];
}
