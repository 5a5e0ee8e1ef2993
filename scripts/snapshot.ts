// Renews the snapshots of the public types, commands, flags and JSON shapes.
import { build } from "./lib/build.ts";
import { step } from "./lib/shell.ts";
import { vitest } from "./lib/vitest.ts";

await build();
vitest("main", ["__test__/surface/", "--update"]);
step("Review `git diff __test__/surface`: a removed line is a breaking change");
