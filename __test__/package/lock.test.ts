import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { CHECKOUT } from "../rig.ts";

// Polars runs on Node 20, but its binaries' manifests ask for 22, and npm leaves out an optional package that asks for
// a newer Node. The lock file says 20 in their place. npm keeps that until Polars is upgraded; then edit it again.
test("the lock file lets npm install Polars' binary on Node 20", () => {
  const { packages } = JSON.parse(readFileSync(join(CHECKOUT, "package-lock.json"), "utf8"));
  const binaries = Object.keys(packages).filter((path) => path.startsWith("node_modules/nodejs-polars-"));
  expect(new Set(binaries.map((path) => packages[path].engines.node))).toEqual(new Set([">= 20"]));
});
