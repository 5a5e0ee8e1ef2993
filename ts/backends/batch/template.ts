import { readFile, writeFile } from "node:fs/promises";
import { resolve } from "node:path";
import { RmakeError } from "../../protocol/errors.ts";
import { backendError, messageOf } from "../outcome.ts";
import { isScheduler, type SchedulerName } from "../../protocol/backend-names.ts";
import { defaultTemplate, SCHEDULERS } from "./schedulers.ts";

const PLACEHOLDER = /\{\{\s*([\w.-]+)\s*(?:\|([^{}\n]*))?\}\}/g;
const DIRECTIVE = /^#(?:\$|[A-Z]+\s)/;

// Quoting cannot be right everywhere a placeholder may stand (in quotes, a here-document, `ssh host "…"`), so a value
// may hold only characters that mean nothing there. The shell never reads a directive, which allows a few more.
const SHELL_WORD = /^[\w@%+=:,./-]*$/;
const DIRECTIVE_WORD = /^[\w@%+=:,./&|*?!()[\]-]*$/;

/** The values of a template's placeholders, by name. */
export interface Placeholders {
  values: Map<string, string>;
  /** Quoted by rmake, so they go in unchecked wherever the shell reads them. */
  shellCode: Map<string, string>;
}

/** A job script, or why there is none. */
export type Filled = { script: string } | { problem: string };

/** A job script with `{{ name | default }}` placeholders. */
export class Template {
  readonly #lines: string[];
  readonly #source: string;
  /** The names of its placeholders. */
  readonly names: Set<string>;

  constructor(text: string, source: string) {
    this.#lines = text.split(/\r\n?|\n/);
    this.#source = source;
    this.names = new Set([...text.matchAll(PLACEHOLDER)].map((match) => match[1]));
    if (!this.#lines.some((line) => !line.startsWith("#") && /\{\{\s*command\s*\}\}/.test(line))) {
      throw backendError(`The job template ${source} never runs {{ command }}.`, "Add it as the last line.");
    }
  }

  /** The user's template, or else the scheduler's default. */
  static async load(scheduler: SchedulerName, root: string, file?: string): Promise<Template> {
    if (file === undefined) return new Template(defaultTemplate(scheduler), `of ${SCHEDULERS[scheduler].title}`);
    const bytes = await readFile(resolve(root, file)).catch((error: unknown) => {
      const hint = `Write one with \`rmake template ${scheduler}\`.`;
      throw backendError(`Cannot read the job template ${file}: ${messageOf(error)}`, hint);
    });
    return new Template(decode(bytes), file);
  }

  fill({ values, shellCode }: Placeholders): Filled {
    const lines: string[] = [];
    for (const [index, line] of this.#lines.entries()) {
      const directive = DIRECTIVE.test(line);
      let empty = false;
      let problem: string | undefined;
      const filled = line.replace(PLACEHOLDER, (_, name: string, fallback?: string) => {
        const code = shellCode.get(name);
        if (code !== undefined && !directive) return line.trimStart().startsWith("#") ? name : code;
        const value = code ?? values.get(name);
        problem ??= problemWith(name, value, fallback, directive);
        const text = value ?? fallback?.trim() ?? "";
        empty ||= text === "";
        return text;
      });
      if (problem) return { problem: `Line ${index + 1} of the job template ${this.#source} ${problem}` };
      if (!(directive && empty)) lines.push(filled);
    }
    return { script: lines.join("\n") };
  }
}

/** A template's text, without its byte-order mark. It starts with ASCII, so a zero byte there means UTF-16. */
function decode(bytes: Buffer): string {
  const isBigEndian = bytes[0] === 0xfe || bytes[0] === 0;
  const isLittleEndian = bytes[0] === 0xff || bytes[1] === 0;
  return new TextDecoder(isBigEndian ? "utf-16be" : isLittleEndian ? "utf-16le" : "utf-8").decode(bytes);
}

function problemWith(
  name: string,
  value: string | undefined,
  fallback: string | undefined,
  directive: boolean,
): string | undefined {
  if (value === undefined) {
    if (fallback !== undefined) return undefined;
    return `needs {{ ${name} }}. Set it in the target's resources, or give it a default: {{ ${name} | … }}.`;
  }
  if ((directive ? DIRECTIVE_WORD : SHELL_WORD).test(value)) return undefined;
  const allowed = `letters, digits and _ @ % + = : , . / -${directive ? " & | * ? ! ( ) [ ]" : ""}`;
  return `cannot take ${JSON.stringify(value)} for {{ ${name} }}. A value there may hold only ${allowed}`;
}

/** `text` as one word of a shell command. */
export function shellWord(text: string): string {
  return /^[\w./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}

/** Options of {@link writeTemplate}. */
export interface TemplateOptions {
  scheduler: string;
  /** Default `<scheduler>.tmpl`. */
  output?: string;
  /** Replace an existing file. */
  force?: boolean;
}

/** Writes a scheduler's default job template for the user to edit. */
export async function writeTemplate({ scheduler, output, force }: TemplateOptions): Promise<{ file: string }> {
  if (!isScheduler(scheduler)) {
    const hint = `Choose one of ${Object.keys(SCHEDULERS).join(", ")}.`;
    throw new RmakeError({ code: "USAGE", message: `There is no template for "${scheduler}".`, hint });
  }
  const file = output ?? `${scheduler}.tmpl`;
  await writeFile(file, defaultTemplate(scheduler), { flag: force ? "w" : "wx" }).catch(
    (error: NodeJS.ErrnoException) => {
      if (error.code !== "EEXIST")
        throw new RmakeError({ code: "USAGE", message: `Cannot write ${file}: ${error.message}` });
      throw new RmakeError({ code: "USAGE", message: `${file} already exists.`, hint: "Replace it with --force." });
    },
  );
  return { file };
}
