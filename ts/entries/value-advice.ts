export { advise } from "../values/advice.ts";
