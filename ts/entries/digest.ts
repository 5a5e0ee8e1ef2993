export * from "../values/digest/index.ts";
