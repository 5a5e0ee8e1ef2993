import { pathToFileURL } from "node:url";

/** Node's `import()`, from a bundle that Node itself loaded. */
export function importFile(path: string): Promise<unknown> {
  return import(pathToFileURL(path).href);
}
