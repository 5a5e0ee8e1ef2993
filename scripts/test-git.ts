// Installs the last commit from its git URL, which fetches every development package and builds.
import { build } from "./lib/build.ts";
import { vitest } from "./lib/vitest.ts";

await build();
vitest("git", process.argv.slice(2));
