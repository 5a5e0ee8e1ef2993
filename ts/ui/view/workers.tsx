import { Box } from "ink";
import { Fragment, type ReactElement } from "react";
import type { Running } from "../../protocol/events.ts";
import { clip, safe, safeOutput } from "../text.ts";
import type { Theme } from "../theme.ts";
import { clock, count } from "../../protocol/units.ts";
import type { Scene } from "./scene.ts";
import { Lines } from "./overall.tsx";
import { Cell, fractionBar, Row, widest } from "./parts.tsx";

const TIME_WIDTH = 6;
const PERCENT_WIDTH = 5;

function gauge(theme: Theme, { done, total }: Running, bar: number): string {
  if (done === undefined || !Number.isFinite(done)) return "";
  if (total === undefined || !(total > 0)) return clip(`${count(Math.round(done))} done`, bar + PERCENT_WIDTH);
  const fraction = Math.min(1, Math.max(0, done / total));
  return fractionBar(theme, fraction, bar) + `${Math.floor(fraction * 100)}%`.padStart(PERCENT_WIDTH);
}

function lastWords({ lastLine = "" }: Running, columns: number): string {
  return clip(safeOutput(lastLine.trimEnd().slice(0, 1000)).trim(), columns);
}

function elapsed(seconds: number): string {
  return seconds < 10 ? `${seconds.toFixed(1)}s` : clock(seconds);
}

/** The oldest running targets that fit in `height` rows, in the order of their workers. */
function choose(running: readonly Running[], all: number, height: number): Running[] {
  const oldest = running.toSorted((a, b) => b.seconds - a.seconds);
  return oldest.slice(0, all > height ? Math.max(1, height - 1) : height).toSorted((a, b) => a.worker - b.worker);
}

/** Each running target with its worker, host, time, progress and last line of output, in at most `height` rows. */
export function Workers({ scene, height }: { scene: Scene; height: number }): ReactElement {
  const { progress, theme, columns } = scene;
  const all = Math.max(progress.counts.running, progress.running.length);
  const shown = choose(progress.running, all, height);
  const places = shown.map(({ worker, host }) =>
    clip(`#${worker + 1}${host ? ` ${safe(host)}` : ""}`, Math.max(4, Math.floor(columns / 4))),
  );
  const placeWidth = widest(places);
  const bar = Math.min(20, Math.floor(columns / 7));
  const gaugeWidth = shown.some(({ done }) => done !== undefined) ? bar + PERCENT_WIDTH + 2 : 0;
  const room = columns - 2 - placeWidth - 2 - 2 - TIME_WIDTH - gaugeWidth;
  const names = shown.map(({ name }) => clip(safe(name), Math.max(8, Math.min(room, 48)), "middle"));
  const nameWidth = Math.max(widest(names), Math.min(room, 20));
  // The last line of output goes below its target, or beside it when rows are short.
  const below = all + shown.filter(({ lastLine }) => lastLine).length <= height;
  return (
    <Box flexDirection="column" marginTop={1}>
      {shown.map((running, at) => (
        <Fragment key={at}>
          <Row>
            <Cell text={theme.dim(places[at])} columns={placeWidth} />
            <Cell text={theme.bold(names[at])} columns={nameWidth} />
            <Cell text={elapsed(running.seconds)} columns={TIME_WIDTH} align="right" />
            {gaugeWidth > 0 && <Cell text={gauge(theme, running, bar)} columns={gaugeWidth - 2} />}
            {!below && <Cell text={theme.dim(lastWords(running, room - nameWidth - 2))} />}
          </Row>
          {below && running.lastLine ? (
            <Row>
              <Cell text="" columns={placeWidth} />
              <Cell text={theme.dim(`└ ${lastWords(running, columns - placeWidth - 6)}`)} />
            </Row>
          ) : null}
        </Fragment>
      ))}
      {all > shown.length && height > 1 && (
        <Lines lines={[theme.dim(`and ${count(all - shown.length)} more running`)]} />
      )}
    </Box>
  );
}
