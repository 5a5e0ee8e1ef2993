import { serveParent } from "../backends/processes/serve.ts";

const [planFile, valuesFolder] = process.argv.slice(2);
serveParent({ planFile, valuesFolder });
