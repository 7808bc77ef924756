/** Types that put the records of a step's results together. */
import type { Aggregate } from './aggregates.js';

/** One object type, which an editor shows field by field. */
export type Flat<T> = { [Name in keyof T]: T[Name] } & {};

/** With these fields, in place of any of the same names. Unlike `Omit`, it keeps the known fields of an open record. */
export type With<T, Fields> = [keyof Fields] extends [never]
  ? T
  : Flat<{ [Name in keyof T as Exclude<Name, keyof Fields>]: T[Name] } & Fields>;

export type AggregatesOf<T> = Record<string, Aggregate<T, unknown>>;

export type Results<ByName> = { [Name in keyof ByName]: ByName[Name] extends Aggregate<never, infer R> ? R : never };

export interface WindowBounds {
  windowStart: number;
  windowEnd: number;
}

/** A count window has none. */
export type BoundsOf<Assigner> = [Assigner] extends [{ type: 'count' }] ? unknown : WindowBounds;
