// Stands for `string-width` inside Ink; see scripts/lib/ink.ts.
export { width as default } from "../text.ts";
