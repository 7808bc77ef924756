/**
 * What operators do with values whose types are known only row by row. Generated code calls these.
 * A value is never undefined or NaN: both are null. A number may be NaN, which stands for null.
 */
import type { Notation } from '../batch/column.js';
import { notANumber, spelledNumber } from '../batch/spelled-number.js';
import { describeRecord } from '../batch/rejection.js';

export function orNull(value: unknown): unknown {
  return value === undefined || Number.isNaN(value) ? null : value;
}

/** NaN unless the text spells a number. */
export function numberIn(text: string, notation: Notation | undefined): number {
  return spelledNumber(text, notation) ?? NaN;
}

/** `what` is the part of the expression that gave the value. */
export function toNumber(value: unknown, notation: Notation | undefined, what: string): number {
  if (typeof value === 'number') return value;
  if (value === null) return NaN;
  if (typeof value === 'boolean') return Number(value);
  const number = typeof value === 'string' ? numberIn(value, notation) : NaN;
  if (Number.isNaN(number)) throw new Error(notANumber(what, value, notation));
  return number;
}

export function toText(value: unknown): string {
  return describeRecord(value);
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

export function equal(
  left: unknown,
  right: unknown,
  notation: Notation | undefined,
  leftText: string,
  rightText: string,
): boolean {
  if (left === right) return true;
  if (left === null || right === null) return false;
  if (typeof left === 'number' || typeof right === 'number') {
    return toNumber(left, notation, leftText) === toNumber(right, notation, rightText);
  }
  return typeof left === 'object' && typeof right === 'object' && toText(left) === toText(right);
}

/** Below, at or above zero; NaN if either is null, so that every comparison is false. */
export function order(
  left: unknown,
  right: unknown,
  notation: Notation | undefined,
  leftText: string,
  rightText: string,
): number {
  if (left === null || right === null) return NaN;
  if (typeof left !== 'string' || typeof right !== 'string') {
    return sign(toNumber(left, notation, leftText), toNumber(right, notation, rightText));
  }
  // Two CSV fields are both text, and nobody expects 10 to be less than 9.
  const leftNumber = numberIn(left, notation);
  const rightNumber = numberIn(right, notation);
  return Number.isNaN(leftNumber) || Number.isNaN(rightNumber) ? sign(left, right) : sign(leftNumber, rightNumber);
}

function sign<T extends number | string>(left: T, right: T): number {
  return left < right ? -1 : left > right ? 1 : 0;
}
