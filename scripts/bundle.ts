// Bundles the TypeScript alone, leaving the addon as it is.
import { bundle } from "./lib/bundle.ts";

await bundle();
