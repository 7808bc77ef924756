import type { AggregateSpec } from '../shared/job/aggregates/kinds.js';
import type { FieldOrPath, Path, ValueAt } from './paths.js';

declare const result: unique symbol;

/** A built-in aggregate of records of type `T`, with a result of type `R`. Make one with `aggregates`. */
export interface Aggregate<T, R> {
  readonly type: AggregateSpec['type'];
  readonly of?: string | ((record: T) => unknown);
  readonly fraction?: number;
  readonly offset?: number;
  readonly as?: 'text' | 'time';
  readonly [result]?: R;
}

/** Text that spells a number counts as that number, and `true` as 1. Null and undefined are skipped. */
type Numeric = number | bigint | boolean | string | null | undefined;

type FieldOf<T, Value> = {
  [Name in keyof T]-?: unknown extends T[Name] ? Name : T[Name] extends Value ? Name : never;
}[keyof T] &
  string;
type Selector<T> = FieldOf<T, Numeric> | Path<T> | ((record: T) => Numeric);

/** An aggregate whose result is made of the values themselves. */
interface OfValues<Shape extends 'one' | 'list'> {
  <T, V>(of: (record: T) => V): Aggregate<T, Shaped<Shape, V>>;
  <T, Name extends keyof T & string>(of: Name): Aggregate<T, Shaped<Shape, T[Name]>>;
  <T, Name extends Path<T>>(of: Name): Aggregate<T, Shaped<Shape, ValueAt<T, Name>>>;
}

interface Previous {
  <T, V>(of: (record: T) => V, offset?: number): Aggregate<T, Shaped<'one', V>>;
  <T, Name extends keyof T & string>(of: Name, offset?: number): Aggregate<T, Shaped<'one', T[Name]>>;
  <T, Name extends Path<T>>(of: Name, offset?: number): Aggregate<T, Shaped<'one', ValueAt<T, Name>>>;
}

type Shaped<Shape, V> = Shape extends 'list' ? NonNullable<V>[] : NonNullable<V> | null;

function of(type: AggregateSpec['type']): (of?: unknown) => never {
  return (of) => (of === undefined ? { type } : { type, of }) as never;
}

function extreme(type: 'min' | 'max'): (of: unknown, options?: { as: string }) => never {
  return (of, options) => (options?.as ? { type, of, as: options.as } : { type, of }) as never;
}

type OfNumbers = <T>(of: NoInfer<Selector<T>>) => Aggregate<T, number | null>;

type OfAnything = <T>(of: NoInfer<FieldOrPath<T> | ((record: T) => unknown)>) => Aggregate<T, number>;
type Percentile = <T>(of: NoInfer<Selector<T>>, fraction: number) => Aggregate<T, number | null>;

/** With `as: 'text'` any text is compared as text. ISO times need no option, but `as: 'time'` types their result. */
type Extreme = OfNumbers &
  (<T>(of: NoInfer<Selector<T>>, options: { as: 'text' | 'time' }) => Aggregate<T, string | null>);

interface Aggregates extends Record<AggregateSpec['type'], unknown> {
  /** How many records there are, or how many values that are not null. */
  count: (() => Aggregate<unknown, number>) & OfAnything;
  /** Null if every value is. A whole number beyond 2⁵³ is exact, and so comes as its digits, in a string. */
  sum: OfNumbers;
  /** The least number, the earliest ISO time, or with `{ as: 'text' }` the first text. */
  min: Extreme;
  /** The greatest number, the latest ISO time, or with `{ as: 'text' }` the last text. */
  max: Extreme;
  /** The mean. */
  avg: OfNumbers;
  /** The value with the earliest event time. */
  first: OfValues<'one'>;
  /** The value with the latest event time. */
  last: OfValues<'one'>;
  /** All values, in order of arrival. */
  collect: OfValues<'list'>;
  /** How many different values there are. */
  countDistinct: OfAnything;
  /** The same from a sketch of 16 KiB: exact up to 512, and then with a standard error of 0.81%. */
  approxDistinct: OfAnything;
  /** The number below which that fraction of the values lie: `percentile('ms', 0.99)`. */
  percentile: Percentile;
  /** The same from a small sketch, to within 1% of the value. */
  approxPercentile: Percentile;
  /** Only in `over`: the value of the key's record before this one, or `offset` before it. Null if there is none. */
  previous: Previous;
  /** The subtask's watermark as the window fires. */
  watermark: () => Aggregate<unknown, number>;
  /** `late` if a record made the window fire, within `allowedLateness`. */
  firing: () => Aggregate<unknown, 'early' | 'on-time' | 'late'>;
}

/**
 * The built-in aggregates, which are the fastest. Each takes a field's name or a function.
 *
 * @example
 * windowed.aggregate({ n: aggregates.count(), total: aggregates.sum('amount') });
 */
export const aggregates: Aggregates = {
  count: of('count'),
  sum: of('sum'),
  min: extreme('min'),
  max: extreme('max'),
  avg: of('avg'),
  first: of('first'),
  last: of('last'),
  collect: of('collect'),
  countDistinct: of('countDistinct'),
  approxDistinct: of('approxDistinct'),
  percentile: (of, fraction) => ({ type: 'percentile', of, fraction }),
  approxPercentile: (of, fraction) => ({ type: 'approxPercentile', of, fraction }),
  previous: (of: unknown, offset = 1) => ({ type: 'previous', of, offset }) as never,
  watermark: () => ({ type: 'watermark' }),
  firing: () => ({ type: 'firing' }),
};
