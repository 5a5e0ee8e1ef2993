import { Box } from "ink";
import type { ReactElement } from "react";
import type { Progress } from "../../protocol/events.ts";
import { clock, count } from "../../protocol/units.ts";
import { clip, safe } from "../text.ts";
import { Cell, Row, widest } from "./parts.tsx";
import type { Scene } from "./scene.ts";

function use({ running, waiting, concurrency, pausedSeconds }: NonNullable<Progress["pools"]>[number]): string {
  const places = `${count(running)}${concurrency === undefined ? "" : `/${count(concurrency)}`} running`;
  const pause = pausedSeconds === undefined ? "" : `, paused for ${clock(Math.ceil(pausedSeconds))}`;
  return `${places}, ${count(waiting)} waiting${pause}`;
}

/** One row for each of the first `height` pools. */
export function Pools({ scene, height }: { scene: Scene; height: number }): ReactElement {
  const { progress, theme, columns } = scene;
  const shown = (progress.pools ?? []).slice(0, height);
  const names = shown.map(({ name }) => `pool ${clip(safe(name), Math.floor(columns * 0.3), "middle")}`);
  const nameWidth = widest(names);
  return (
    <Box flexDirection="column" marginTop={1}>
      {shown.map((pool, at) => {
        const paint = pool.pausedSeconds === undefined ? theme.cyan : theme.yellow;
        return (
          <Row key={at}>
            <Cell text={names[at]} columns={nameWidth} />
            <Cell text={paint(clip(use(pool), columns - nameWidth - 4))} />
          </Row>
        );
      })}
    </Box>
  );
}
