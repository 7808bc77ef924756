/** The code of every aggregate that a job can name, but for `previous`, which is in `moving.ts`. */
import { assert } from '../../shared/assert.js';
import { aggregateKind, type AggregateSpec, type AggregateType } from '../../shared/job/aggregates/kinds.js';
import type { Aggregate, AggregateFactory, Usage } from './aggregate.js';
import { createApproxDistinct } from './approx-distinct.js';
import { createApproxPercentile } from './approx-percentile.js';
import { createCollect } from './collect.js';
import { createCount } from './count.js';
import { createCountDistinct } from './count-distinct.js';
import { createFiring, createWatermark } from './firing.js';
import { createFirst, createLast } from './first-last.js';
import type { Inputs } from './inputs.js';
import { createMax, createMin } from './min-max.js';
import { createPercentile } from './percentile.js';
import { createAvg, createSum } from './sum.js';

const FACTORIES: Record<Exclude<AggregateType, 'previous'>, AggregateFactory> = {
  count: createCount,
  sum: createSum,
  min: createMin,
  max: createMax,
  avg: createAvg,
  first: createFirst,
  last: createLast,
  collect: createCollect,
  countDistinct: createCountDistinct,
  approxDistinct: createApproxDistinct,
  percentile: createPercentile,
  approxPercentile: createApproxPercentile,
  watermark: createWatermark,
  firing: createFiring,
};

export function createAggregate(spec: AggregateSpec, inputs: Inputs, usage: Usage): Aggregate {
  assert(!usage.retracts || aggregateKind(spec).retracts === true, `${spec.type} cannot take rows back`);
  assert(spec.type !== 'previous', 'previous has no cells');
  return FACTORIES[spec.type](spec, inputs, usage);
}
