/** Every kind of aggregate. */
import type { Tree } from '../../expression/syntax.js';
import type { AggregateKind } from './aggregate-kind.js';
import { COLLECT } from './collect.js';
import { COUNT } from './count.js';
import { APPROX_DISTINCT, COUNT_DISTINCT } from './count-distinct.js';
import { FIRING, WATERMARK } from './firing.js';
import { FIRST_OR_LAST } from './first-last.js';
import { MIN_OR_MAX } from './min-max.js';
import { APPROX_PERCENTILE, PERCENTILE } from './percentile.js';
import { PREVIOUS } from './previous.js';
import { AVG, SUM } from './sum.js';

export const AGGREGATE_KINDS = {
  count: COUNT,
  sum: SUM,
  min: MIN_OR_MAX,
  max: MIN_OR_MAX,
  avg: AVG,
  first: FIRST_OR_LAST,
  last: FIRST_OR_LAST,
  collect: COLLECT,
  countDistinct: COUNT_DISTINCT,
  approxDistinct: APPROX_DISTINCT,
  percentile: PERCENTILE,
  approxPercentile: APPROX_PERCENTILE,
  previous: PREVIOUS,
  watermark: WATERMARK,
  firing: FIRING,
} satisfies Record<string, AggregateKind>;

export type AggregateType = keyof typeof AGGREGATE_KINDS;

export interface AggregateSpec {
  /** The result's field. */
  name: string;
  type: AggregateType;
  of?: Tree | undefined;
  fraction?: number | undefined;
  /** For `previous`: how many records back. */
  offset?: number | undefined;
}

export function aggregateKind({ type }: AggregateSpec): AggregateKind {
  return AGGREGATE_KINDS[type];
}
