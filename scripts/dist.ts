// Packs the main package and this machine's platform package, and prints their paths. It publishes nothing.
// Arguments are further target triples, for which Rust and a C++ cross compiler must be set up.
import { join } from "node:path";
import { parseArgs } from "node:util";
import { compiledAddon } from "./lib/addon.ts";
import { build } from "./lib/build.ts";
import { hostTriple } from "./lib/cargo.ts";
import { packMain, packPlatform, platformFolder, TRIPLES } from "./lib/pack.ts";

const { values: flags, positionals: others } = parseArgs({
  allowPositionals: true,
  options: {
    out: { type: "string", default: "release" },
    "no-build": { type: "boolean" },
    "all-platforms": { type: "boolean" },
  },
});
// A mistyped triple is refused before anything compiles.
const packed = [hostTriple(), ...others];
packed.forEach(platformFolder);

if (!flags["no-build"]) await build();
// `npm ci` refuses a project whose optional dependency is nowhere to be had, so naming them all takes a registry.
console.log(await packMain(flags["all-platforms"] ? TRIPLES : packed, flags.out));
console.log(packPlatform(hostTriple(), "dist/rmake.node", flags.out));
for (const triple of others)
  console.log(packPlatform(triple, join(await compiledAddon(triple), "rmake.node"), flags.out));
