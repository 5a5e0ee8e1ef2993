import { Box, Transform } from "ink";
import type { ReactElement, ReactNode } from "react";
import type { Counts } from "../../protocol/events.ts";
import { STATES, total } from "../states.ts";
import { pad, width } from "../text.ts";
import type { Theme } from "../theme.ts";

/**
 * Text that is already safe, painted and short enough. Ink keeps the measure of every text it has seen, which over a
 * night's run is a leak; so it measures a constant here, and the text goes in as the frame is written.
 */
export function Cell({ text, columns, align }: { text: string; columns?: number; align?: "right" }): ReactElement {
  const size = columns ?? width(text);
  return (
    <Box width={size} height={1} flexShrink={0}>
      <Transform transform={() => (align ? pad(text, size, align) : text)}>.</Transform>
    </Box>
  );
}

/** Cells side by side, under the headline's text. */
export function Row({ children }: { children: ReactNode }): ReactElement {
  return (
    <Box paddingLeft={2} columnGap={2}>
      {children}
    </Box>
  );
}

/** A bar of `columns` in which each finished state has its share, in its colour. */
export function stateBar(theme: Theme, counts: Counts, columns: number): string {
  const all = Math.max(1, total(counts));
  const room = counts.running + counts.waiting > 0 ? columns - 1 : columns;
  let [bar, sum, used] = ["", 0, 0];
  for (const { key, colour } of STATES) {
    if (key === "running" || key === "waiting" || counts[key] === 0) continue;
    sum += counts[key];
    // One failure among a million still shows.
    const end = Math.min(room, Math.max(Math.round((sum / all) * columns), used + (key === "failed" ? 1 : 0)));
    bar += theme[colour]("━".repeat(end - used));
    used = end;
  }
  return bar + theme.dim("─".repeat(columns - used));
}

/** A bar of `columns`, filled to `fraction`. */
export function fractionBar(theme: Theme, fraction: number, columns: number): string {
  const filled = Math.round(fraction * columns);
  return theme.cyan("━".repeat(filled)) + theme.dim("─".repeat(columns - filled));
}

/** The width of the widest of `texts`. */
export function widest(texts: readonly string[]): number {
  return Math.max(0, ...texts.map(width));
}
