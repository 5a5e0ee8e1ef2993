import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { RmakeError } from "../protocol/errors.ts";
import type * as Binding from "./binding.d.ts";
import { distFile } from "./dist.ts";

/** The platform packages for each system. npm installs the one for this system's C library. */
const PACKAGES: Record<string, string[] | undefined> = {
  "linux-x64": ["rmake-linux-x64-gnu", "rmake-linux-x64-musl"],
  "linux-arm64": ["rmake-linux-arm64-gnu", "rmake-linux-arm64-musl"],
  "darwin-x64": ["rmake-darwin-x64"],
  "darwin-arm64": ["rmake-darwin-arm64"],
  "win32-x64": ["rmake-win32-x64-msvc"],
};

const FROM_SOURCE = "install rmake from its git repository, which builds it (that needs Rust and a C++ compiler)";

function unavailable(system: string, failures: string[]): RmakeError {
  const fail = (message: string, hint: string): RmakeError => new RmakeError({ code: "PLATFORM", message, hint });
  const packages = PACKAGES[system];
  if (failures.length > 0) {
    return fail(`rmake's native addon does not load: ${failures.join("; ")}`, `Reinstall it, or ${FROM_SOURCE}.`);
  }
  if (!packages) {
    const systems = Object.keys(PACKAGES).join(", ");
    return fail(`rmake has no prebuilt addon for ${system}`, `Use one of ${systems}, or ${FROM_SOURCE}.`);
  }
  return fail(
    `rmake's native addon for ${system} is not installed`,
    `Install the package ${packages.join(" or ")} beside rmake, or ${FROM_SOURCE}. In a checkout, run \`npm run build\`.`,
  );
}

function load(): typeof Binding {
  const system = `${process.platform}-${process.arch}`;
  const own = distFile("rmake.node");
  const failures: string[] = [];
  for (const candidate of existsSync(own) ? [own] : (PACKAGES[system] ?? [])) {
    try {
      return createRequire(import.meta.filename)(candidate) as typeof Binding;
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      if (code !== "MODULE_NOT_FOUND") failures.push(message);
    }
  }
  throw unavailable(system, failures);
}

/** The Rust core: the addon that was built into `dist/`, else the one in this system's platform package. */
export const native: typeof Binding = load();
