import { join } from "node:path";
import { defineConfig, type Plugin } from "vitest/config";

// Tests wait on handshakes, so a time-out only ends a hang and can be generous.
const patience = { testTimeout: 120_000, hookTimeout: 120_000 };

// Tests that import the sources find the lazy bundles and the addon in `dist/`, as the bundles do.
const findDist: Plugin = {
  name: "find-dist",
  transform: (code, file) =>
    file.endsWith("/ts/native/dist.ts")
      ? code.replace("import.meta.dirname", JSON.stringify(join(import.meta.dirname, "dist")))
      : undefined,
};

export default defineConfig({
  test: {
    maxWorkers: "100%",
    projects: [
      {
        plugins: [findDist],
        test: { ...patience, name: "main", include: ["__test__/**/*.test.ts"], exclude: ["__test__/{cluster,git}/**"] },
      },
      { test: { ...patience, name: "git", include: ["__test__/git/**/*.test.ts"] } },
      { test: { ...patience, name: "cluster", include: ["__test__/cluster/**/*.test.ts"] } },
    ],
  },
});
