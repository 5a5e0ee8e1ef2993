export { renderGraph, type RenderOptions } from "../graph/render.ts";
