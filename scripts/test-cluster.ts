// Runs the tests that start real schedulers and a Redis server on this machine. Arguments go to vitest.
import { SCHEDULER_PACKAGES, withSchedulers } from "./cluster/schedulers.ts";
import { build } from "./lib/build.ts";
import { ensure, program } from "./lib/system.ts";
import { vitest } from "./lib/vitest.ts";

ensure([program("redis-server"), program("openssl"), ...SCHEDULER_PACKAGES]);
await build();
withSchedulers((env) => vitest("cluster", process.argv.slice(2), env));
