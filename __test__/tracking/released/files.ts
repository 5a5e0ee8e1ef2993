import { installed, KIT } from "../packages.ts";

/** What lay beside the plan when its store was made. */
export const FILES: Record<string, string> = {
  ...KIT,
  ...installed("outer", 'module.exports = () => require("inner");', { dependencies: { inner: "1" } }),
  ...installed("inner", "module.exports = 1;"),
  ...installed("settings", "let k; module.exports = { set: (to) => (k = to), get: () => k };"),
  ...installed("pino", "module.exports = () => new (class { info(x) { return x; } })();"),
  "loose.cjs": "exports.loose = () => 11;",
  "k.txt": "12",
};
