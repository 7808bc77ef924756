/** The built-in watermark types. A generator serves one partition, or one subtask of a `watermark` step. */
import type { Batch } from '../../shared/batch/batch.js';
import { type Marks, NO_MARKS } from '../../shared/batch/marks.js';
import type { RowFailure } from '../../shared/batch/rejection.js';
import { compileCondition } from '../../shared/expression/expression.js';
import type { Tree } from '../../shared/expression/syntax.js';
import type { WatermarkSpec } from '../../shared/job/specs.js';
import type { Thresholds } from '../../shared/time/thresholds.js';

export interface WatermarkGenerator {
  /** Rows to reject before `observe` sees the batch. */
  screen?(batch: Batch): readonly RowFailure[];
  /**
   * The rising watermarks above `current` that follow the batch's records, which have times.
   * It may leave out any that is below the next threshold, but never the last.
   */
  observe(batch: Batch, current: number, nextThreshold: Thresholds): Marks;
  /** Its watermark at each `interval`. With this, those of `observe` do not wait for the interval. */
  periodic?: (() => number) | undefined;
  /** Its own state, if it has any. */
  save?(): Uint8Array;
}

export function createGenerator(
  spec: WatermarkSpec | undefined,
  createCustom: () => WatermarkGenerator,
): WatermarkGenerator {
  switch (spec?.type) {
    case 'bounded':
      return trailing(spec.delayMs + 1);
    case 'monotonic':
      return trailing(1);
    case 'legacy':
      return trailing(spec.delayMs);
    case 'punctuated':
      return punctuated(spec.when, spec.delayMs);
    case 'custom':
      return createCustom();
    // Arrival's come from the clock, for all of a subtask's partitions at once.
    case 'arrival':
    case 'none':
    case undefined:
      return { observe: () => NO_MARKS };
  }
}

function trailing(lagMs: number): WatermarkGenerator {
  return { observe: (batch, current, nextThreshold) => follow(batch.times!, lagMs, current, nextThreshold) };
}

function punctuated(when: Tree, delayMs: number): WatermarkGenerator {
  const condition = compileCondition(when);
  return {
    screen: (batch) => condition.rowsOf(batch).failures,
    observe(batch, current, nextThreshold) {
      const markedTimes = new Float64Array(batch.length).fill(-Infinity);
      for (const row of condition.rowsOf(batch).rows) markedTimes[row] = batch.times![row]!;
      return follow(markedTimes, delayMs, current, nextThreshold);
    },
  };
}

/** The watermarks that stay `lagMs` behind the highest of `times`. */
function follow(times: Float64Array, lagMs: number, current: number, nextThreshold: Thresholds): Marks {
  const rows: number[] = [];
  const values: number[] = [];
  let watermark = current;
  let threshold = nextThreshold(current);
  for (let row = 0; row < times.length; row++) {
    if (times[row]! - lagMs <= watermark) continue;
    watermark = times[row]! - lagMs;
    if (watermark < threshold) continue;
    rows.push(row + 1);
    values.push(watermark);
    threshold = nextThreshold(watermark);
  }
  if (watermark > (values.at(-1) ?? current)) {
    rows.push(times.length);
    values.push(watermark);
  }
  return { rows, values };
}
