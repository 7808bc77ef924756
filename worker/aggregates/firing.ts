/** `watermark` and `firing`, which tell of a window's firing and keep nothing. */
import { numberColumn, valueColumn } from '../../shared/batch/column.js';
import { NO_WATERMARK } from '../../shared/time/watermark.js';
import type { AggregateFactory, Firings } from './aggregate.js';

/** Null for a firing that came before any watermark, as an early one or a count window's may. */
export const createWatermark: AggregateFactory = () => ({
  accumulators: [],
  results: (_, firings) => numberColumn(firings!.watermarks.map((each) => (each === NO_WATERMARK ? NaN : each))),
});

export const createFiring: AggregateFactory = () => ({
  accumulators: [],
  results: (cells, firings) => valueColumn(Array.from(cells, (_, index) => causeOf(firings!, index))),
});

export function causeOf({ areEarly, areLate }: Firings, index: number): 'early' | 'on-time' | 'late' {
  if (areEarly) return 'early';
  return areLate[index] ? 'late' : 'on-time';
}
