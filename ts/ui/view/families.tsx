import { Box } from "ink";
import type { ReactElement } from "react";
import type { Counts } from "../../protocol/events.ts";
import { settled, total } from "../states.ts";
import { clip, safe, width } from "../text.ts";
import { count } from "../../protocol/units.ts";
import type { Scene } from "./scene.ts";
import { Lines } from "./overall.tsx";
import { Cell, Row, stateBar, widest } from "./parts.tsx";

function note({ theme }: Scene, counts: Counts): string {
  if (counts.failed > 0) return theme.red(`${count(counts.failed)} failed`);
  if (counts.running > 0) return theme.cyan(`${count(counts.running)} running`);
  if (counts.blocked > 0) return theme.yellow(`${count(counts.blocked)} blocked`);
  return counts.waiting > 0 ? theme.dim("waiting") : theme.green("done");
}

/** One row for each family, in at most `height` rows. */
export function Families({ scene, height }: { scene: Scene; height: number }): ReactElement {
  const { progress, theme, columns } = scene;
  const shown = progress.families.slice(0, progress.families.length > height ? Math.max(1, height - 1) : height);
  const hidden = progress.families.length - shown.length;
  const names = shown.map(({ name }) => clip(safe(name), Math.floor(columns * 0.3), "middle"));
  const totals = shown.map(({ counts }) => count(total(counts)));
  const [nameWidth, shareWidth] = [widest(names), widest(totals) * 2 + 1];
  const room = columns - 2 - nameWidth - 2 - shareWidth - 2;
  const bar = Math.min(30, room - width("99 running") - 2);
  return (
    <Box flexDirection="column" marginTop={1}>
      {shown.map(({ counts }, at) => (
        <Row key={at}>
          <Cell text={names[at]} columns={nameWidth} />
          {bar >= 4 && <Cell text={stateBar(theme, counts, bar)} />}
          <Cell text={`${count(settled(counts))}/${totals[at]}`} columns={shareWidth} align="right" />
          <Cell text={note(scene, counts)} />
        </Row>
      ))}
      {hidden > 0 && height > 1 && <Lines lines={[theme.dim(`and ${hidden} more`)]} />}
    </Box>
  );
}
