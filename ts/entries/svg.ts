export { drawSvg } from "../report/render/svg-file.ts";
