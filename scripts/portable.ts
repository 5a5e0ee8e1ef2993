// Builds, checks and packs the Linux addons that load on old systems: `npm run dist:portable [-- x64 arm64]`.
import { join } from "node:path";
import { compiledAddon } from "./lib/addon.ts";
import { packMain, packPlatform } from "./lib/pack.ts";
import { step } from "./lib/shell.ts";
import { ensure, program } from "./lib/system.ts";
import { compilersFor } from "./portable/compilers.ts";
import { testMainPath } from "./portable/main-path.ts";
import { platformsNamed } from "./portable/platforms.ts";
import { checkPortable } from "./portable/symbols.ts";

const OUT = "release/portable";

const platforms = platformsNamed(process.argv.slice(2));
ensure([program("readelf", "binutils")]);
// It names no platform package, so the same tarball goes with each of them.
const main = await packMain([], OUT);
console.log(main);
for (const platform of platforms) {
  const addon = join(await compiledAddon(platform.triple, await compilersFor(platform)), "rmake.node");
  step(`The addon for ${platform.arch} needs glibc ${checkPortable(addon, platform.glibc)}`);
  const tarball = packPlatform(platform.triple, addon, OUT);
  await testMainPath(platform, [main, tarball]);
  console.log(tarball);
}
