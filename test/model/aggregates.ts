/** Each aggregate, computed afresh from all of a window's records. */
import type { AggregateSpec as Planned } from '../../shared/job/aggregates/kinds.js';
import { BEFORE_TIME, type Event } from './stream.js';

/** As the plan's, but `of` names a field. */
export type ModelAggregate = Omit<Planned, 'of'> & { of?: string };

export interface Firing {
  watermark: number;
  /** `late` if a record caused it, `on-time` if a watermark did, and `early` if the wall clock did. */
  kind: 'early' | 'on-time' | 'late';
}

/** `events` are in order of arrival. The model knows no expressions: `of` must name a field. */
export function aggregate(spec: ModelAggregate, events: readonly Event[], firing: Firing): unknown {
  if (!('of' in spec)) {
    if (spec.type === 'count') return events.length;
    if (spec.type === 'firing') return firing.kind;
    return firing.watermark === BEFORE_TIME ? null : firing.watermark;
  }
  const present = events.filter(({ record }) => (record[spec.of] ?? null) !== null);
  const values = present.map(({ record }) => record[spec.of]);
  if (spec.type === 'count') return values.length;
  if (spec.type === 'collect') return values;
  if (spec.type === 'countDistinct') return new Set(values.map((value) => JSON.stringify(value))).size;
  if (values.length === 0) return null;

  // The sort is stable, so arrival decides between equal times.
  const byTime = present.toSorted((a, b) => a.time - b.time);
  const numbers = values.map(Number);
  const sum = numbers.reduce((a, b) => a + b, 0);
  switch (spec.type) {
    case 'first':
      return byTime[0]!.record[spec.of];
    case 'last':
      return byTime.at(-1)!.record[spec.of];
    case 'sum':
      return sum;
    case 'avg':
      return sum / numbers.length;
    case 'min':
      return numbers.reduce((a, b) => Math.min(a, b));
    case 'max':
      return numbers.reduce((a, b) => Math.max(a, b));
    case 'percentile':
      return percentile(numbers, spec.fraction);
  }
}

/** Interpolates between the two nearest values, as SQL's `percentile_cont` does. */
function percentile(numbers: number[], fraction: number): number {
  const sorted = numbers.toSorted((a, b) => a - b);
  const rank = fraction * (sorted.length - 1);
  const below = sorted[Math.floor(rank)]!;
  const above = sorted[Math.ceil(rank)]!;
  return below + (above - below) * (rank - Math.floor(rank));
}
