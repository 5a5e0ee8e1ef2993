import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { RmakeError } from "../../protocol/errors.ts";

/** A Redis server, and one project's part of it. */
export interface Address {
  /** Holds the credentials: never print or store it. */
  url: string;
  /** The URL without them. */
  shown: string;
  queue: string;
}

/** Checks the user's settings and applies the defaults. No error repeats the URL. */
export function addressOf(planFile: string, settings: { redis?: string; queue?: string }): Address {
  const url = settings.redis || process.env.RMAKE_REDIS;
  if (!url) throw usage("The Redis back end needs a server.", "Pass --redis redis://host:6379, or set RMAKE_REDIS.");
  const parsed = URL.parse(url);
  // An unescaped `/`, `?` or `#` in a password can leave a valid URL whose host is the user's name.
  const sound = parsed && /^(\/\d*)?$/.test(parsed.pathname) && !parsed.hash && !parsed.search.includes("@");
  if (
    !sound ||
    !/^rediss?:$/.test(parsed.protocol) ||
    !parsed.hostname ||
    !decodes(parsed.username + parsed.password)
  ) {
    const hint =
      "Write redis://[user:password@]host[:port][/database], or rediss:// for TLS. Percent-encode the password.";
    throw usage("The Redis URL is not valid.", hint);
  }
  const shown = `${parsed.protocol}//${parsed.host}${parsed.pathname}`;
  return { url: parsed.href, shown, queue: String(settings.queue ?? packageName(dirname(planFile)) ?? "default") };
}

function decodes(text: string): boolean {
  try {
    decodeURIComponent(text);
    return true;
  } catch {
    return false;
  }
}

// Only the project's own folder counts: a copy on another machine has other parents.
function packageName(root: string): string | undefined {
  const file = join(root, "package.json");
  return existsSync(file) ? (JSON.parse(readFileSync(file, "utf8")) as { name?: string }).name : undefined;
}

function usage(message: string, hint: string): RmakeError {
  return new RmakeError({ code: "USAGE", message, hint });
}
