import { escapeHtml } from "../escape.ts";

/** Pandoc's `{#id .class key="value"}`. */
export interface Attributes {
  id?: string;
  classes: string[];
  values: Map<string, string>;
}

const ITEM = String.raw`#([^\s{}]+)|\.([\w-]+)|([\w-]+)=(?:"([^"]*)"|'([^']*)'|([^\s{}"']*))|(-)`;

/** The source of a pattern for a pair of braces that holds attributes. */
export const BRACES: string = String.raw`\{\s*(?:(?:${ITEM.replace(/\((?!\?)/g, "(?:")})(?:\s+|(?=\})))+\}`;

/** Reads what `BRACES` matched. */
export function parseAttributes(braces: string = ""): Attributes {
  const attributes: Attributes = { classes: [], values: new Map() };
  for (const [, id, name, key, double, single, bare, dash] of braces.matchAll(new RegExp(ITEM, "g"))) {
    if (id) attributes.id = id;
    else if (key) attributes.values.set(key, double ?? single ?? bare);
    else attributes.classes.push(dash ? "unnumbered" : name);
  }
  return attributes;
}

/** Parts a text from the attributes at its end. */
export function splitAttributes(text: string): [text: string, attributes: Attributes, hasAny: boolean] {
  const found = new RegExp(String.raw`(?<!\\)${BRACES}\s*$`).exec(text);
  return [text.slice(0, found?.index).trimEnd(), parseAttributes(found?.[0]), found !== null];
}

/** The attributes that HTML has, by name. A size becomes part of the style. */
export function htmlAttributes({ id, classes, values }: Attributes): [name: string, value: string][] {
  const sizes = ["width", "height"].flatMap((key) =>
    values.get(key) ? `${key}:${values.get(key)!.replace(/\d$/, "$&px")}` : [],
  );
  const pairs: [string, string | undefined][] = [
    ["id", id],
    ["class", classes.join(" ")],
    ["style", [...sizes, values.get("style")].filter(Boolean).join(";")],
    ...[...values].filter(([key]) => /^(title|lang|dir|target|rel|role|(data|aria)-.+)$/.test(key)),
  ];
  return pairs.filter((pair): pair is [string, string] => Boolean(pair[1]));
}

/** An element's opening tag. */
export function openTag(tag: string, attributes: Attributes): string {
  return `<${tag}${htmlAttributes(attributes)
    .map(([name, value]) => ` ${name}="${escapeHtml(value)}"`)
    .join("")}>`;
}
