import { pathToFileURL } from "node:url";
import { chromium, type Browser, type Page } from "playwright-core";
import puppeteer from "puppeteer-core";
import { findChromium, findFirefox } from "../scripts/lib/system.ts";

/** With these the browser resolves no name and makes no request of its own. */
const FLAGS = [
  "--no-sandbox",
  "--disable-gpu",
  "--disable-background-networking",
  "--disable-component-update",
  "--no-proxy-server",
  "--host-resolver-rules=MAP * ~NOTFOUND",
];

/** The same for Firefox. */
const PREFERENCES = {
  "network.dns.disabled": true,
  "network.proxy.type": 0,
  "network.trr.mode": 5,
  "network.captive-portal-service.enabled": false,
  "network.connectivity-service.enabled": false,
  "app.update.enabled": false,
  "app.normandy.enabled": false,
  "extensions.update.enabled": false,
  "datareporting.healthreport.uploadEnabled": false,
  "datareporting.policy.dataSubmissionEnabled": false,
  "toolkit.telemetry.enabled": false,
};

export const BROWSERS = ["Chromium", "Firefox"] as const;
export const DESKTOP = { width: 1400, height: 800 };
export const PHONE = { width: 390, height: 800 };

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

/** What tests for both browsers may use of a page. Playwright and Puppeteer have these in common. */
export type CommonPage = Pick<Page, "evaluate" | "keyboard" | "mouse" | "click" | "screenshot" | "close">;

export interface EitherBrowser {
  visit(file: string, viewport: typeof DESKTOP): Promise<Omit<Visit, "page"> & { page: CommonPage }>;
  close(): Promise<void>;
}

/** Starts either browser. Playwright cannot drive Firefox as it ships, so Puppeteer does. */
export async function launch(name: (typeof BROWSERS)[number]): Promise<EitherBrowser> {
  if (name === "Chromium") {
    const browser = await launchBrowser();
    return { visit: (file, viewport) => visit(browser, file, viewport), close: () => browser.close() };
  }
  const executablePath = findFirefox();
  if (!executablePath) throw new Error("These tests need Firefox. Install it, or set FIREFOX_BIN to its path.");
  const browser = await puppeteer.launch({
    browser: "firefox",
    executablePath,
    extraPrefsFirefox: PREFERENCES,
    timeout: 120_000,
  });
  return {
    async visit(file, viewport) {
      const page = await browser.newPage();
      await page.setViewport(viewport);
      return watch(page as unknown as Page, file);
    },
    close: () => browser.close(),
  };
}

/** Opens `file` offline in a new page. */
export async function visit(browser: Browser, file: string, viewport = DESKTOP): Promise<Visit> {
  return watch(await browser.newPage({ viewport, offline: true }), file);
}

async function watch(page: Page, file: string): Promise<Visit> {
  const address = pathToFileURL(file).href;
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
