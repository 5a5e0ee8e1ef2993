export { render } from "../report/render/render.ts";
