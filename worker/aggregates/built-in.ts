/** The aggregates that a job can name. */
import { assert } from '../../shared/assert.js';
import { numberColumn, valueColumn } from '../../shared/batch/column.js';
import type { AggregateSpec } from '../../shared/job/aggregates/kinds.js';
import type { Aggregate } from './aggregate.js';
import { byTime } from './by-time.js';
import { collect } from './collect.js';
import { countDistinct } from './count-distinct.js';
import type { Inputs } from './inputs.js';
import { avg, count, max, min, sum } from './numeric.js';
import { percentile } from './percentile.js';

export function createAggregate(spec: AggregateSpec, inputs: Inputs, retracts = false): Aggregate {
  assert(!retracts, `${spec.type} cannot take rows back`);
  switch (spec.type) {
    case 'count':
      return count();
    case 'sum':
      return sum(inputs.numbers(spec.of!));
    case 'min':
      return min(inputs.numbers(spec.of!));
    case 'max':
      return max(inputs.numbers(spec.of!));
    case 'avg':
      return avg(inputs.numbers(spec.of!));
    case 'first':
    case 'last':
      return byTime(spec.type, inputs.values(spec.of!));
    case 'collect':
      return collect(inputs.values(spec.of!));
    case 'countDistinct':
      return countDistinct(spec.of!, inputs);
    case 'percentile':
      return percentile(inputs.numbers(spec.of!), spec.fraction!);
    case 'watermark':
      return { accumulators: [], results: (_, firings) => numberColumn(firings!.watermarks.slice()) };
    case 'firing':
      return {
        accumulators: [],
        results: (_, firings) => valueColumn(Array.from(firings!.areLate, (isLate) => (isLate ? 'late' : 'on-time'))),
      };
  }
}
