import type { Status } from "../protocol/results.ts";
import { statusOf, type Node } from "./model.ts";

/** What colours a node: its state, or else its kind. */
export type Tone = Status | "function" | "file" | "edited";

/** Each tone is a strong colour for lines and marks, and a faint one for fills. */
export interface Theme {
  paper: string;
  ink: string;
  muted: string;
  wire: string;
  tones: Record<Tone, [strong: string, faint: string]>;
}

export const LIGHT: Theme = {
  paper: "#ffffff",
  ink: "#1c2430",
  muted: "#566170",
  wire: "#a3adba",
  tones: {
    current: ["#1f8f5f", "#e7f6ee"],
    outdated: ["#d9730d", "#ffeedb"],
    maybe: ["#a88b12", "#fdf9e3"],
    new: ["#2f74d0", "#e8f1fd"],
    failed: ["#d1303d", "#fde9ea"],
    function: ["#8672c4", "#f5f2fd"],
    file: ["#7c8796", "#f3f5f8"],
    edited: ["#c2278f", "#fdeaf6"],
  },
};

export const DARK: Theme = {
  paper: "#12161d",
  ink: "#e6eaf0",
  muted: "#9aa5b4",
  wire: "#566172",
  tones: {
    current: ["#3fb984", "#142b23"],
    outdated: ["#f0953c", "#352414"],
    maybe: ["#c9b04a", "#292716"],
    new: ["#5e9cf0", "#16253b"],
    failed: ["#f2656f", "#381a1e"],
    function: ["#a391e0", "#211e33"],
    file: ["#8894a5", "#1c222b"],
    edited: ["#f07ac8", "#361a2d"],
  },
};

const MONOSPACE = 'ui-monospace, "SF Mono", Menlo, Consolas, "DejaVu Sans Mono", monospace';

/** A function or a file that is up to date keeps the quiet colour of its kind. */
export function toneOf(node: Node): Tone {
  const status = statusOf(node);
  if (node.kind !== "function" && node.kind !== "file") return status ?? "new";
  if (node.edited) return "edited";
  return status === undefined || status === "current" ? node.kind : status;
}

/** The drawing's style sheet. It has no variables, which many SVG readers lack. */
export function drawingCss({ paper, ink, muted, wire, tones }: Theme): string {
  const toneRules = Object.entries(tones).map(
    ([tone, [strong, faint]]) =>
      `.${tone}>.body{fill:${faint};stroke:${strong}}.${tone}>.solid,.block.${tone}{fill:${strong}}` +
      `.${tone}>.line{stroke:${strong}}`,
  );
  return [
    `.paper{fill:${paper}}.wire{fill:none;stroke:${wire};stroke-width:1.25}#arrow{fill:${wire}}`,
    `.name{font:12px ${MONOSPACE};fill:${ink};white-space:pre}.card>.name,.frame>.name{font-weight:600}`,
    `.caption{font:10px ${MONOSPACE};fill:${muted}}`,
    `.line,.sign{fill:none;stroke-width:1.5;stroke-linecap:round;stroke-linejoin:round}.sign{stroke:${paper}}`,
    `.maybe>.body{stroke-dasharray:4 3}.frame>.body{fill-opacity:.35;stroke-opacity:.55}`,
    `.edited>.body{stroke-width:2}.edited>.sign{stroke-width:1.2}`,
    ...toneRules,
  ].join("\n");
}
