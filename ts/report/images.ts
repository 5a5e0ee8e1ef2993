import { resolve } from "node:path";

// Comments are matched only to be passed over.
const IMG_SOURCE = /<!--[^]*?-->|(<img\b(?:[^>"']|"[^"]*"|'[^']*')*?\ssrc\s*=\s*)(?:"([^"]*)"|'([^']*)'|([^\s>]+))/gi;

/** The file that an image's URL names, unless it is remote or already embedded. */
export function imageFile(url: string, folder: string): string | undefined {
  if (/^([a-z][a-z\d+.-]+:|\/\/|#|$)/i.test(url)) return undefined;
  const path = url.replace(/[?#].*/, "");
  try {
    return resolve(folder, decodeURIComponent(path));
  } catch {
    // A lone percent sign belongs to the name.
    return resolve(folder, path);
  }
}

/** `html` with the source of each `img` tag passed through `change`, whose result must be fit for an attribute. */
export function mapImages(html: string, change: (url: string) => string): string {
  return html.replace(IMG_SOURCE, (match, tag?: string, double?: string, single?: string, bare?: string) =>
    tag ? `${tag}"${change((double ?? single ?? bare!).replaceAll("&amp;", "&"))}"` : match,
  );
}

/** The sources of the `img` tags in `html`. */
export function imagesInHtml(html: string): string[] {
  const urls: string[] = [];
  mapImages(html, (url) => (urls.push(url), url));
  return urls;
}
