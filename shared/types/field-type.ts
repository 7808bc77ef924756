/** What the planner can tell of a field's values before any record is read. Every type may also be null. */

export type FieldType =
  | { kind: 'boolean' | 'text' | 'list' }
  /** Whole, and of 64 bits at most. */
  | { kind: 'integer' }
  | { kind: 'decimal'; scale: number }
  /** A double, or a whole number that a double would round. */
  | { kind: 'number' }
  /** What `min` and `max` give of an untyped field: a number, or an ISO date or time. */
  | { kind: 'number or time' };

export const TEXT: FieldType = { kind: 'text' };
export const INTEGER: FieldType = { kind: 'integer' };
export const NUMBER: FieldType = { kind: 'number' };
export const BOOLEAN: FieldType = { kind: 'boolean' };
export const LIST: FieldType = { kind: 'list' };
