export { prepareReport } from "../report/prepare.ts";
