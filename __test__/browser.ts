import { pathToFileURL } from "node:url";
import { chromium, type Browser, type Page } from "playwright-core";
import { findChromium } from "../scripts/lib/system.ts";

/** With these the browser resolves no name and makes no request of its own. */
const FLAGS = [
  "--no-sandbox",
  "--disable-gpu",
  "--disable-background-networking",
  "--disable-component-update",
  "--no-proxy-server",
  "--host-resolver-rules=MAP * ~NOTFOUND",
];

/** A page opened from a file, with what went wrong on it. */
export interface Visit {
  page: Page;
  /** Uncaught errors, console errors and dialogs. */
  problems: string[];
  /** Every address it asked for besides the file itself and `data:` URLs. None is fetched. */
  requests: string[];
}

/** Starts the installed Chromium, headless, or the browser that `CHROME_BIN` names. Close it in `afterAll`. */
export function launchBrowser(): Promise<Browser> {
  const executablePath = findChromium();
  if (!executablePath) throw new Error("These tests need Chromium. Install it, or set CHROME_BIN to its path.");
  return chromium.launch({ executablePath, args: FLAGS });
}

/** Opens `file` offline in a new page. */
export async function visit(browser: Browser, file: string, colorScheme: "light" | "dark" = "light"): Promise<Visit> {
  const address = pathToFileURL(file).href;
  const page = await browser.newPage({ viewport: { width: 1400, height: 800 }, offline: true, colorScheme });
  const seen: Visit = { page, problems: [], requests: [] };
  page.on("pageerror", (error) => seen.problems.push(error.message));
  page.on("console", (message) => message.type() === "error" && seen.problems.push(message.text()));
  page.on("dialog", (dialog) => {
    seen.problems.push(`dialog: ${dialog.message()}`);
    void dialog.dismiss();
  });
  page.on("request", (request) => {
    if (request.url() !== address && !request.url().startsWith("data:")) seen.requests.push(request.url());
  });
  await page.goto(address);
  return seen;
}
