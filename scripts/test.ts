// Runs the Rust tests and the end-to-end tests. With arguments, which go to vitest, it runs only the latter.
import { build } from "./lib/build.ts";
import { withCargo } from "./lib/cargo.ts";
import { ensureS3 } from "./lib/s3.ts";
import { pythonEnvironment } from "./lib/python.ts";
import { step } from "./lib/shell.ts";
import { ensure, TEST_NEEDS } from "./lib/system.ts";
import { vitest } from "./lib/vitest.ts";

const args = process.argv.slice(2);
ensure(TEST_NEEDS);
await ensureS3();
await pythonEnvironment();
await build();
if (args.length === 0) {
  step("Running the Rust tests");
  await withCargo((cargo) => cargo("test", "--workspace", "--no-fail-fast"));
}
step("Running the end-to-end tests");
vitest("main", args);
