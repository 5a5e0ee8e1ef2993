export { Typesetter } from "../report/math/math.ts";
