export * from "../values/tables/index.ts";
