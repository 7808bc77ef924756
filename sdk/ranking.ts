/** The options of `top`, `over` and `unnest`, and the types of their results. */
import type { Duration } from '../shared/job/schema/options.js';
import type { FieldOrPath, ValueAt } from './paths.js';
import type { With } from './records.js';

/** A field, with perhaps a direction: `'total desc'`. It is ascending by default, and nulls are lowest. */
export type SortBy<T> =
  | `${FieldOrPath<T>}${'' | ' asc' | ' desc'}${'' | ' nulls first' | ' nulls last'}`
  | { field: FieldOrPath<T>; order?: 'asc' | 'desc'; nulls?: 'first' | 'last'; as?: 'text' };

/** What `top` takes besides the key. */
export interface TopOptions<T, Rank extends string = never> {
  /** What to rank by. The earlier arrival wins a tie. */
  by: SortBy<T> | readonly SortBy<T>[];
  /** How many records of each key to keep. */
  limit: number;
  /** A field for each record's place, from 1. */
  rank?: Rank;
  /** Ranks the results of each window before it, once. Otherwise the ranking is an updating stream. */
  perWindow?: boolean;
  /** A key that has had no record for this long, by the wall clock, starts afresh. By default, never. */
  ttl?: Duration;
}

export type Ranked<T, Rank extends string> = With<T, Record<Rank, number>>;

/** What `over` takes besides the key. With neither `range` nor `rows`, the frame is all records so far. */
export interface OverOptions<ByName> {
  /** The frame reaches back this long, or is `'unbounded'`. Records of the same time have the same frame. */
  range?: Duration;
  /** The frame has this many records, the present one included. */
  rows?: number;
  /** Built-in aggregates, by the field that each is put in. With none, `over` only sorts. */
  aggregates?: ByName;
  /** A key with no record for longer than this, in event time, starts afresh. By default, never. */
  forgetAfter?: Duration;
}

/** What `unnest` takes. */
export interface UnnestOptions<Field, As, Position, KeepEmpty> {
  /** The field that holds the list. The results do not have it. */
  field: Field;
  /** The field for the element. Left out, it takes the list's place. */
  as?: As;
  /** A field for the element's place in its list, from 1. */
  position?: Position;
  /** A record whose list is empty, null or missing gives one with a null element, and not none. */
  keepEmpty?: KeepEmpty;
}

/** The names that may hold a list. */
export type ListField<T> = {
  [Name in FieldOrPath<T>]: [ElementOf<ValueAt<T, Name>>] extends [never] ? never : Name;
}[FieldOrPath<T>];

export type Unnested<T, Field extends string, As extends string, Position extends string, KeepEmpty> = With<
  [As] extends [never] ? Replaced<T, Field, Element<T, Field, KeepEmpty>> : Replaced<T, Field, never>,
  Record<As, Element<T, Field, KeepEmpty>> & Record<Position, number | NullIf<KeepEmpty>>
>;

type Element<T, Field, KeepEmpty> = ElementOf<ValueAt<T, Field>> | NullIf<KeepEmpty>;
type ElementOf<List> = unknown extends List ? unknown : List extends readonly (infer Item)[] ? Item : never;
type NullIf<Holds> = true extends Holds ? null : never;

/** With another value at a field or path, or for `never` with none. */
type Replaced<T, Name extends string, Value> = T extends null | undefined
  ? T
  : Name extends keyof T
    ? [Value] extends [never]
      ? { [Other in keyof T as Exclude<Other, Name>]: T[Other] }
      : With<T, Record<Name, Value>>
    : Name extends `${infer First}.${infer Rest}`
      ? { [Other in keyof T]: Other extends First ? Replaced<T[Other], Rest, Value> : T[Other] }
      : T;
