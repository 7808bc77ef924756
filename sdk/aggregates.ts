import type { AggregateSpec } from '../shared/job/aggregates/kinds.js';

declare const result: unique symbol;

/** A built-in aggregate of records of type `T`, with a result of type `R`. Make one with `aggregates`. */
export interface Aggregate<T, R> {
  readonly type: AggregateSpec['type'];
  readonly of?: string | ((record: T) => unknown);
  readonly fraction?: number;
  readonly [result]?: R;
}

/** Text that spells a number counts as that number. Null and undefined are skipped. */
type Numeric = number | string | null | undefined;

type FieldOf<T, Value> = {
  [Name in keyof T]-?: unknown extends T[Name] ? Name : T[Name] extends Value ? Name : never;
}[keyof T] &
  string;
type Selector<T> = FieldOf<T, Numeric> | ((record: T) => Numeric);

/** An aggregate whose result is made of the values themselves. */
interface OfValues<Shape extends 'one' | 'list'> {
  <T, V>(of: (record: T) => V): Aggregate<T, Shaped<Shape, V>>;
  <T, Name extends keyof T & string>(of: Name): Aggregate<T, Shaped<Shape, T[Name]>>;
}

type Shaped<Shape, V> = Shape extends 'list' ? NonNullable<V>[] : NonNullable<V> | null;

function of(type: AggregateSpec['type']): (of: unknown) => never {
  return (of) => ({ type, of }) as never;
}

type OfNumbers = <T>(of: NoInfer<Selector<T>>) => Aggregate<T, number | null>;

interface Aggregates extends Record<AggregateSpec['type'], unknown> {
  /** How many records there are. */
  count: () => Aggregate<unknown, number>;
  /** Null if every value is. */
  sum: OfNumbers;
  /** The least number. */
  min: OfNumbers;
  /** The greatest number. */
  max: OfNumbers;
  /** The mean. */
  avg: OfNumbers;
  /** The value with the earliest event time. */
  first: OfValues<'one'>;
  /** The value with the latest event time. */
  last: OfValues<'one'>;
  /** All values, in order of arrival. */
  collect: OfValues<'list'>;
  /** How many different values there are. */
  countDistinct: <T>(of: NoInfer<(keyof T & string) | ((record: T) => unknown)>) => Aggregate<T, number>;
  /** The number below which that fraction of the values lie: `percentile('ms', 0.99)`. */
  percentile: <T>(of: NoInfer<Selector<T>>, fraction: number) => Aggregate<T, number | null>;
  /** The subtask's watermark as the window fires. */
  watermark: () => Aggregate<unknown, number>;
  /** `late` if a record made the window fire, within `allowedLateness`. */
  firing: () => Aggregate<unknown, 'on-time' | 'late'>;
}

/**
 * The built-in aggregates, which are the fastest. Each takes a field's name or a function.
 *
 * @example
 * windowed.aggregate({ n: aggregates.count(), total: aggregates.sum('amount') });
 */
export const aggregates: Aggregates = {
  count: () => ({ type: 'count' }),
  sum: of('sum'),
  min: of('min'),
  max: of('max'),
  avg: of('avg'),
  first: of('first'),
  last: of('last'),
  collect: of('collect'),
  countDistinct: of('countDistinct'),
  percentile: (of, fraction) => ({ type: 'percentile', of, fraction }),
  watermark: () => ({ type: 'watermark' }),
  firing: () => ({ type: 'firing' }),
};
