/** What the planner can tell of a field's values before any record is read. Every type may also be null. */

export type FieldType =
  | { kind: 'boolean' | 'list' }
  /** Text that the job has not declared may be meant as a number, as `replace(price, "$", "")` is. */
  | { kind: 'text'; isUndeclared?: true }
  /** Whole, and of 64 bits at most. */
  | { kind: 'integer' }
  | { kind: 'decimal'; scale: number }
  /** A double, or a whole number that a double would round. */
  | { kind: 'number' }
  /** What `min` and `max` give of an untyped field: a number, or an ISO date or time. */
  | { kind: 'number or time' };

export const TEXT: FieldType = { kind: 'text' };
export const UNDECLARED_TEXT: FieldType = { kind: 'text', isUndeclared: true };
export const INTEGER: FieldType = { kind: 'integer' };
export const NUMBER: FieldType = { kind: 'number' };
export const BOOLEAN: FieldType = { kind: 'boolean' };
export const LIST: FieldType = { kind: 'list' };
export const NUMBER_OR_TIME: FieldType = { kind: 'number or time' };

export function isDeclaredText(type: FieldType | undefined): boolean {
  return type?.kind === 'text' && !type.isUndeclared;
}

export function decimal(scale: number): FieldType {
  return scale === 0 ? INTEGER : { kind: 'decimal', scale };
}

/** Undefined unless its values are exact numbers. */
export function scaleOfType(type: FieldType | undefined): number | undefined {
  return type?.kind === 'decimal' ? type.scale : type?.kind === 'integer' ? 0 : undefined;
}

/** What its values are once they have been read as numbers. */
export function numericType(type: FieldType | undefined): FieldType {
  if (type?.kind === 'boolean') return INTEGER;
  return type?.kind === 'integer' || type?.kind === 'decimal' ? type : NUMBER;
}

/** One that holds the values of them all, if there is one. */
export function commonType(types: readonly (FieldType | undefined)[]): FieldType | undefined {
  const scales = types.map(scaleOfType).filter((scale) => scale !== undefined);
  const doubles = types.filter((type) => type?.kind === 'number');
  if (scales.length > 0 && scales.length + doubles.length === types.length)
    return doubles.length > 0 ? NUMBER : decimal(Math.max(...scales));
  return types.every((type) => type?.kind === types[0]?.kind)
    ? (types.find((type) => !isDeclaredText(type)) ?? types[0])
    : undefined;
}
