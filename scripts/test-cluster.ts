// Runs the tests that start real schedulers and a Redis server on this machine. Arguments go to vitest.
import { build } from "./lib/build.ts";
import { ensure, program } from "./lib/system.ts";
import { vitest } from "./lib/vitest.ts";

ensure([program("redis-server")]);
await build();
vitest("cluster", process.argv.slice(2));
