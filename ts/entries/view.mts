export { drawFrame } from "../ui/view/frame.tsx";
