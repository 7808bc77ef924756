/**
 * Which watermarks matter. A window on a grid changes only when one reaches a firing or cleanup time,
 * so a sender may leave out all the others, and results are still those of a watermark after every record.
 */
import type { Grid } from './grid.js';
import { NO_WATERMARK } from './watermark.js';

/**
 * The least watermark above the given one that can change a result: `watermark + 1` where any may, and `Infinity`
 * where none does. The first watermark may always matter, so `NO_WATERMARK` gives itself, unless none does.
 */
export type Thresholds = (watermark: number) => number;

export const everyWatermark: Thresholds = (watermark) => watermark + 1;

/** The watermarks that come `delayMs` after the last instant of a window. */
export function windowEnds(grid: Grid, delayMs: number): Thresholds {
  return (watermark) =>
    watermark === NO_WATERMARK ? NO_WATERMARK : grid.firstWindowAt(watermark - delayMs + 1).end - 1 + delayMs;
}

export function anyOf(all: readonly Thresholds[]): Thresholds {
  if (all.includes(everyWatermark)) return everyWatermark;
  return (watermark) => all.reduce((least, next) => Math.min(least, next(watermark)), Infinity);
}
