/** Why a window has fired. */
import { numberColumn, valueColumn } from '../../../shared/batch/column.js';
import type { AggregateSpec } from '../../../shared/job/aggregates/kinds.js';
import { NO_WATERMARK } from '../../../shared/time/watermark.js';
import type { Aggregate, Firings } from '../../aggregates/aggregate.js';
import type { CreateAggregates } from '../../aggregates/aggregation.js';

export interface WindowFirings extends Firings {
  /** The wall clock caused them all. */
  readonly areEarly?: boolean;
}

export function causeOf({ areEarly, areLate }: WindowFirings, index: number): 'early' | 'on-time' | 'late' {
  if (areEarly) return 'early';
  return areLate[index] ? 'late' : 'on-time';
}

const OF_A_FIRING: Partial<Record<AggregateSpec['type'], Aggregate['results']>> = {
  firing: (cells, firings) => valueColumn(Array.from(cells, (_, index) => causeOf(firings!, index))),
  watermark: (_, firings) => numberColumn(firings!.watermarks.map((each) => (each === NO_WATERMARK ? NaN : each))),
};

/** Where no watermark causes a firing, `firing()` may be `early` and `watermark()` null. */
export function tellingOfFirings(create: CreateAggregates, specs: readonly AggregateSpec[]): CreateAggregates {
  return (inputs) => {
    const aggregates = create(inputs);
    for (const { type, name } of specs) {
      const results = OF_A_FIRING[type];
      if (results) aggregates.set(name, { accumulators: [], results });
    }
    return aggregates;
  };
}
