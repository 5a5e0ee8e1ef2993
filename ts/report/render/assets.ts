// Makes a page self-contained: each local file that it would load becomes part of it.
import { readFileSync, statSync } from "node:fs";
import { dirname, extname } from "node:path";
import { pathFrom, readText } from "../../outline/text.ts";
import type { Place } from "../../protocol/errors.ts";
import { imageFile } from "../images.ts";
import type { Warn } from "../problem.ts";
import { escapeHtml } from "./escape.ts";

/** Where a URL is written: the folder that it starts from, and the place to warn of. */
export interface Referrer {
  folder: string;
  place: Place;
}

const TYPES: Record<string, string> = {
  svg: "image/svg+xml",
  jpg: "image/jpeg",
  ico: "image/x-icon",
  css: "text/css;charset=utf-8",
  js: "text/javascript;charset=utf-8",
  mjs: "text/javascript;charset=utf-8",
  html: "text/html;charset=utf-8",
  vtt: "text/vtt",
  pdf: "application/pdf",
  woff: "font/woff",
  woff2: "font/woff2",
  ttf: "font/ttf",
  otf: "font/otf",
  mp4: "video/mp4",
  webm: "video/webm",
  mp3: "audio/mpeg",
  ogg: "audio/ogg",
  wav: "audio/wav",
};

const ATTRIBUTES = String.raw`(?:[^>"']|"[^"]*"|'[^']*')*`;
// A comment is matched only to be passed over, as is the text of a script.
const TAG = new RegExp(
  String.raw`<!--[^]*?-->|<(style|script)\b(${ATTRIBUTES})>([^]*?)<\/\1\s*>|<([a-z][\w-]*)(${ATTRIBUTES})>`,
  "gi",
);
const ATTRIBUTE = /(\s)([\w:-]+)\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s>]+))/g;
const LOADS = /^(?:\S+ (?:src|poster)|object data|(?:image|link) (?:xlink:)?href)$/;
// Comments, namespaces and other strings are matched only to be passed over.
const CSS_URL =
  /\/\*[^]*?\*\/|@namespace[^;]*|(@import\s*|\burl\(\s*)(?:"([^"]*)"|'([^']*)')|(\burl\(\s*)([^\s)]+)|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'/gi;

/** Embeds the files of one page. */
export class Assets {
  readonly #root: string;
  readonly #track: (file: string) => void;
  readonly #warn: Warn;
  /** The style sheets that are being embedded, so that one which imports itself ends. */
  readonly #open = new Set<string>();

  constructor(root: string, track: (file: string) => void, warn: Warn) {
    this.#root = root;
    this.#track = track;
    this.#warn = warn;
  }

  /** A data URL for a local file. Any other URL stays as it is. */
  url(url: string, from: Referrer): string {
    const file = this.#find(url, from);
    if (!file) return url;
    const extension = extname(file).slice(1).toLowerCase();
    const content = extension === "css" ? Buffer.from(this.#sheet(file, from)) : readFileSync(file);
    const fragment = /#.*/.exec(url)?.[0] ?? "";
    return `data:${TYPES[extension] ?? `image/${encodeURIComponent(extension)}`};base64,${content.toString("base64")}${fragment}`;
  }

  /** The element that brings in a style sheet. */
  styleSheet(url: string, from: Referrer, media?: string): string {
    const file = this.#find(url, from);
    const condition = media ? ` media="${escapeHtml(media)}"` : "";
    if (!file) return `<link rel="stylesheet" href="${escapeHtml(url)}"${condition}>`;
    return `<style${condition}>${this.#sheet(file, from).replace(/<\/(?=style)/gi, "<\\/")}</style>`;
  }

  /** The author's HTML, with all that it loads. */
  html(html: string, from: Referrer): string {
    return html.replace(
      TAG,
      (
        written,
        raw?: string,
        rawAttributes?: string,
        content?: string,
        tag?: string,
        attributes?: string,
        offset?: number,
      ) => {
        const line = from.place.line + html.slice(0, offset).split("\n").length - 1;
        const here = { ...from, place: { ...from.place, line } };
        if (raw) {
          const text = raw.toLowerCase() === "style" ? this.#css(content!, here) : content;
          return `${this.#tag(raw, rawAttributes!, here)}${text}</${raw}>`;
        }
        return tag ? this.#tag(tag, attributes!, here) : written;
      },
    );
  }

  #tag(written: string, attributes: string, from: Referrer): string {
    const tag = written.toLowerCase();
    const valueOf = (match: (string | undefined)[]): string =>
      (match[3] ?? match[4] ?? match[5]!).replaceAll("&quot;", '"').replaceAll("&amp;", "&");
    const values = new Map(
      [...attributes.matchAll(ATTRIBUTE)].map((match) => [match[2].toLowerCase(), valueOf(match)]),
    );
    if (tag === "link") {
      const [rel = "", href = ""] = [values.get("rel"), values.get("href")];
      if (/stylesheet/i.test(rel) && imageFile(href, from.folder))
        return this.styleSheet(href, from, values.get("media"));
      if (!/icon|stylesheet/i.test(rel)) return `<${written}${attributes}>`;
    }
    const changed = attributes.replace(ATTRIBUTE, (...match: string[]) => {
      const value = valueOf(match);
      const embedded = this.#attribute(tag, match[2].toLowerCase(), value, from);
      return embedded === value ? match[0] : `${match[1]}${match[2]}="${escapeHtml(embedded)}"`;
    });
    return `<${written}${changed}>`;
  }

  #attribute(tag: string, name: string, value: string, from: Referrer): string {
    if (name === "style") return this.#css(value, from);
    if (name === "srcset")
      return value.replace(/(?<=^\s*|,\s*)data:\S+|(?<=^\s*|,\s*)[^\s,]+/g, (url) => this.url(url, from));
    return LOADS.test(`${tag} ${name}`) ? this.url(value, from) : value;
  }

  #sheet(file: string, from: Referrer): string {
    if (this.#open.has(file)) return "";
    this.#open.add(file);
    const name = pathFrom(this.#root, file);
    const css = this.#css(readText(file, name), {
      ...from,
      folder: dirname(file),
      place: { file: name, line: 1, column: 1 },
    });
    this.#open.delete(file);
    return css;
  }

  #css(css: string, from: Referrer): string {
    return css.replace(
      CSS_URL,
      (written, quoted?: string, double?: string, single?: string, bare?: string, plain?: string, offset?: number) => {
        const url = double ?? single ?? plain;
        if (url === undefined || url.startsWith("data:")) return written;
        const line = from.place.line + css.slice(0, offset).split("\n").length - 1;
        const embedded = this.url(url, { ...from, place: { ...from.place, line } });
        return embedded === url ? written : `${quoted ?? bare}"${embedded}"`;
      },
    );
  }

  /** The file of a URL, which becomes an input of the report. */
  #find(url: string, { folder, place }: Referrer): string | undefined {
    const file = imageFile(url, folder);
    if (file && statSync(file, { throwIfNoEntry: false })?.isFile()) return (this.#track(file), file);
    if (file) this.#warn(`${pathFrom(this.#root, file)} does not exist, so the page only links to it.`, place);
    else if (/^(https?:)?\/\//i.test(url)) {
      this.#warn(`The page loads ${url} from the network.`, place, "To embed it, save it beside the report.");
    }
    return undefined;
  }
}
