import { Box } from "ink";
import type { ReactElement } from "react";
import { settled, STATES, total } from "../states.ts";
import { clip, flow, width } from "../text.ts";
import { clock, count } from "../../protocol/units.ts";
import type { Scene } from "./scene.ts";
import { Cell, Row, stateBar } from "./parts.tsx";

const SPINNER = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏";
const SHORTEST_BAR = 6;

/** The spinner, the whole run's bar, and the time taken and left. */
export function Headline({ progress, theme, columns, tick, stopping }: Scene): ReactElement {
  const { counts, seconds, secondsLeft } = progress;
  const paint = stopping ? theme.yellow : counts.failed > 0 ? theme.red : theme.cyan;
  const title = `${paint(SPINNER[tick % SPINNER.length])} ${theme.bold(stopping ? "Stopping" : "Building")}`;
  const all = count(total(counts));
  const share = `${count(settled(counts)).padStart(all.length)}/${all}`;
  const left = secondsLeft === undefined || stopping ? "" : ` · ${clock(Math.ceil(secondsLeft))} left`;
  const figures = `${share} · ${clock(seconds)}${left}`;
  const room = columns - width(title) - 2;
  const bar = room - width(figures) - 2;
  return (
    <Box columnGap={2}>
      <Cell text={title} />
      {bar >= SHORTEST_BAR && <Cell text={stateBar(theme, counts, bar)} />}
      <Cell text={clip(figures, room)} />
    </Box>
  );
}

/** The counts by state, on as many lines as they need. */
export function legendLines({ progress: { counts }, theme, columns }: Scene): string[] {
  const items = STATES.filter(({ key }) => counts[key] > 0).map(
    ({ key, word, mark, colour }) => `${theme[colour](mark)} ${count(counts[key])} ${theme.dim(word)}`,
  );
  return flow(items, "  ", columns - 2);
}

/** Plain lines under the headline. */
export function Lines({ lines }: { lines: readonly string[] }): ReactElement[] {
  return lines.map((line, at) => (
    <Row key={at}>
      <Cell text={line} />
    </Row>
  ));
}
