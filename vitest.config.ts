import { defineConfig } from "vitest/config";

// Tests wait on handshakes, so a time-out only ends a hang and can be generous.
const patience = { testTimeout: 120_000, hookTimeout: 120_000 };

export default defineConfig({
  test: {
    maxWorkers: "100%",
    projects: [
      {
        test: { ...patience, name: "main", include: ["__test__/**/*.test.ts"], exclude: ["__test__/{cluster,git}/**"] },
      },
      { test: { ...patience, name: "git", include: ["__test__/git/**/*.test.ts"] } },
      { test: { ...patience, name: "cluster", include: ["__test__/cluster/**/*.test.ts"] } },
    ],
  },
});
