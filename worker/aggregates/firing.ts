/** `watermark` and `firing`, which tell of a window's firing and keep nothing. */
import { numberColumn, valueColumn } from '../../shared/batch/column.js';
import type { AggregateFactory } from './aggregate.js';

export const createWatermark: AggregateFactory = () => ({
  accumulators: [],
  results: (_, firings) => numberColumn(firings!.watermarks.slice()),
});

export const createFiring: AggregateFactory = () => ({
  accumulators: [],
  results: (_, firings) => valueColumn(Array.from(firings!.areLate, (isLate) => (isLate ? 'late' : 'on-time'))),
});
