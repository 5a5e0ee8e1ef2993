import { Box, renderToString } from "ink";
import type { ReactElement } from "react";
import { clip, uncoloured, width } from "../text.ts";
import { Families } from "./families.tsx";
import { Headline, legendLines, Lines } from "./overall.tsx";
import { Pools } from "./pools.tsx";
import type { Scene } from "./scene.ts";
import { Workers } from "./workers.tsx";

const WIDEST = 100;
const TALLEST = 32;
const MOST_FAMILIES = 8;
const MOST_POOLS = 4;

function Frame(scene: Scene): ReactElement {
  const { families, running, pools = [] } = scene.progress;
  const legend = legendLines(scene);
  // Each part below has a blank line above it. Running targets get two thirds of the rows if they need them.
  const poolRows = Math.min(pools.length, MOST_POOLS, Math.floor(scene.rows / 5));
  const free = scene.rows - 1 - legend.length - 2 - (poolRows && poolRows + 1);
  const spare = Math.max(Math.floor(free / 3), free - running.length * 2);
  const familyRows = Math.max(0, Math.min(families.length, MOST_FAMILIES, spare));
  const workerRows = free - familyRows + (familyRows === 0 ? 1 : 0);
  return (
    <Box flexDirection="column">
      <Headline {...scene} />
      <Lines lines={legend} />
      {familyRows > 0 && <Families scene={scene} height={familyRows} />}
      {poolRows > 0 && <Pools scene={scene} height={poolRows} />}
      {running.length > 0 && workerRows > 0 && <Workers scene={scene} height={workerRows} />}
    </Box>
  );
}

/** The lines of a frame. They never wrap or fill the screen, or they could not be erased. */
export function drawFrame(scene: Scene): string[] {
  const columns = Math.max(1, Math.min(scene.columns - 1, WIDEST));
  const rows = Math.max(1, Math.min(scene.rows - 2, TALLEST));
  return renderToString(<Frame {...scene} columns={columns} rows={rows} />, { columns })
    .split("\n")
    .slice(0, rows)
    .map((line) => (width(line) > columns ? clip(uncoloured(line), columns) : line));
}
