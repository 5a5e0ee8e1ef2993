export * from "../backends/built-in.ts";
