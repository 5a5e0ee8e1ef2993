import { buildAddon } from "./addon.ts";
import { bundle } from "./bundle.ts";
import { writeDeclarations } from "./declarations.ts";

/** Brings `dist/` up to date, setting up whatever is missing on the way. */
export async function build(): Promise<void> {
  await buildAddon();
  await bundle();
  await writeDeclarations();
}
