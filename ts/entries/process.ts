import type { Setup } from "../backends/processes/protocol.ts";
import { serveParent } from "../backends/processes/serve.ts";

serveParent(JSON.parse(process.argv[2]) as Setup);
