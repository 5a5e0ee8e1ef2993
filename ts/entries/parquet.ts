export * from "../values/tables/parquet.ts";
