import { isGroup, type Node } from "./model.ts";
import { captionOf, titleOf } from "./text.ts";
import { LIGHT, toneOf } from "./theme.ts";
import { shortIds, type View } from "./view.ts";

const BRACKETS: Record<Node["kind"], [string, string]> = {
  target: ["(", ")"],
  family: ["[[", "]]"],
  cluster: ["[[", "]]"],
  function: ["([", "])"],
  file: ["[/", "/]"],
};

/**
 * What Mermaid could read as syntax, HTML, Markdown, an icon or mathematics: all but letters, digits, and a few
 * marks in places where they mean nothing, such as an underscore inside a word.
 */
const SPECIAL = /[^\p{L}\p{N} _.,/()=-]|(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])|^[ -]| $|(?<=^\d+)[.)]/gu;

/** A Mermaid flowchart. Names appear only in labels. */
export function toMermaid(view: View): string {
  const ids = shortIds(view);
  const node = (one: Node): string => {
    const [open, close] = BRACKETS[one.kind];
    const caption = isGroup(one) ? `<br>${captionOf(one)}` : "";
    return `${ids.get(one.id)}${open}"${label(one)}${caption}"${close}:::${toneOf(one)}`;
  };
  const subgraph = (group: Node, members: Node[]): string[] => [
    `subgraph ${ids.get(group.id)} ["${label(group)}"]`,
    ...members.map((member) => `  ${node(member)}`),
    "end",
    `style ${ids.get(group.id)} fill:none,stroke:${LIGHT.tones[toneOf(group)][0]}`,
  ];
  const lines = [
    ...view.nodes.flatMap((one) => (view.unfolded.has(one.id) ? subgraph(one, view.unfolded.get(one.id)!) : node(one))),
    ...view.edges.map(({ from, to }) => `${ids.get(from)} --> ${ids.get(to)}`),
    ...Object.entries(LIGHT.tones).map(
      ([tone, [strong, faint]]) => `classDef ${tone} fill:${faint},stroke:${strong},color:${LIGHT.ink}`,
    ),
  ];
  return `flowchart LR\n  ${lines.join("\n  ")}\n`;
}

function label(node: Node): string {
  return titleOf(node).replace(SPECIAL, (character) => `#${character.codePointAt(0)};`);
}
