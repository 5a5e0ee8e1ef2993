// Runs a cargo command with the shared target folder and RocksDB: `npm run cargo -- test -p rmake-store`.
import { withCargo } from "./lib/cargo.ts";

const [command = "build", ...args] = process.argv.slice(2);
await withCargo((cargo) => cargo(command, ...args));
