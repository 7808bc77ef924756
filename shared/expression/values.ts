/**
 * What operators do with values whose types are known only row by row. Generated code calls these.
 * A value is never undefined or NaN: both are null. A number may be NaN, which stands for null.
 * A value is never an `Exact` either: outside arithmetic, a long number is its digits, as in a record.
 */
import type { Notation } from '../batch/column.js';
import { numericOf } from '../batch/numbers.js';
import { compareNumerics, type Numeric } from '../batch/numeric.js';
import { describeRecord } from '../batch/rejection.js';
import { notANumber, spelledNumeric } from '../batch/spelled-number.js';
import { everydayParts } from '../time/everyday-time.js';

export function orNull(value: unknown): unknown {
  return value === undefined || Number.isNaN(value) ? null : value;
}

/** `what` is the part of the expression that gave the value. */
export function toNumeric(value: unknown, notation: Notation | undefined, what: string): Numeric {
  const number = numericOf(value, notation);
  if (number !== undefined) return number;
  const isTime = value instanceof Date || (typeof value === 'string' && everydayParts(value.trim()) !== undefined);
  throw new Error(
    notANumber(what, value, notation) + (isTime ? `; to use it as a time, write parseTime(${what})` : ''),
  );
}

/** Thrown to stop a loop over doubles. */
export const NEEDS_EXACT = new Error('a double would round this number');

export function unrounded(result: number): number {
  if (Math.abs(result) > Number.MAX_SAFE_INTEGER) throw NEEDS_EXACT;
  return result;
}

export function onlyDouble(number: Numeric): number {
  if (typeof number !== 'number') throw NEEDS_EXACT;
  return number;
}

export function toText(value: unknown): string {
  return typeof value === 'bigint' ? String(value) : describeRecord(value);
}

export function textOrNull(value: unknown): string | null {
  return value === null ? null : toText(value);
}

/** Only a value's own fields, so that no prototype can be reached. */
export function member(object: unknown, name: unknown): unknown {
  if (object === null || (typeof name !== 'string' && typeof name !== 'number')) return null;
  return Object.hasOwn(object as object, name) ? orNull((object as Record<string, unknown>)[name]) : null;
}

export function divide(dividend: number, divisor: number): number {
  return divisor === 0 ? NaN : dividend / divisor;
}

/** `**` alone would make 1 of null to the power of 0. */
export function power(base: number, exponent: number): number {
  return Number.isNaN(base) ? NaN : base ** exponent;
}

export function equalNumbers(left: number, right: number): boolean {
  return left === right || (Number.isNaN(left) && Number.isNaN(right));
}

export function equalNumerics(left: Numeric, right: Numeric): boolean {
  return compareNumerics(left, right) === 0 || (Number.isNaN(left) && Number.isNaN(right));
}

export function equal(
  left: unknown,
  right: unknown,
  leftNotation: Notation | undefined,
  rightNotation: Notation | undefined,
  leftText: string,
  rightText: string,
): boolean {
  if (left === right) return true;
  if (left === null || right === null) return false;
  if (typeof left === 'number' || typeof right === 'number' || typeof left === 'bigint' || typeof right === 'bigint') {
    return order(left, right, leftNotation, rightNotation, leftText, rightText) === 0;
  }
  return typeof left === 'object' && typeof right === 'object' && toText(left) === toText(right);
}

/** Below, at or above zero; NaN if either is null, so that every comparison is false. */
export function order(
  left: unknown,
  right: unknown,
  leftNotation: Notation | undefined,
  rightNotation: Notation | undefined,
  leftText: string,
  rightText: string,
): number {
  if (left === null || right === null) return NaN;
  if (typeof left !== 'string' || typeof right !== 'string') {
    return compareNumerics(toNumeric(left, leftNotation, leftText), toNumeric(right, rightNotation, rightText));
  }
  // Two CSV fields are both text, and nobody expects 10 to be less than 9.
  const leftNumber = spelledNumeric(left, leftNotation);
  const rightNumber = spelledNumeric(right, rightNotation);
  if (leftNumber === undefined || rightNumber === undefined) return compareTexts(left, right);
  return compareNumerics(leftNumber, rightNumber);
}

/** By UTF-16 code units. */
export function compareTexts(left: string, right: string): number {
  return left < right ? -1 : left > right ? 1 : 0;
}
