/** Every function that an expression can call. docs/expressions.md describes them. */
import type { Notation } from '../batch/column.js';
import { numericOf } from '../batch/numbers.js';
import { compareNumerics, negate, type Numeric, numericValue, toDouble } from '../batch/numeric.js';
import { quoted } from '../batch/rejection.js';
import { spelledNumber } from '../batch/spelled-number.js';
import { BOOLEAN, type FieldType, INTEGER, LIST, NUMBER, TEXT, UNDECLARED_TEXT } from '../types/field-type.js';
import type { BuiltIn, ParameterType } from './built-in.js';
import { REGEX_FUNCTIONS } from './regex-functions.js';
import { ceilExactly, floorExactly, round, roundExactly, truncExactly } from './rounding.js';
import { TIME_FUNCTIONS } from './time-functions.js';
import { URL_FUNCTIONS } from './url-functions.js';
import { power, toText } from './values.js';

function math(call: (x: number) => number, callExactly?: (x: Numeric) => Numeric): BuiltIn {
  return { parameters: ['number'], returns: callExactly ? 'as its numbers' : NUMBER, call, callExactly };
}

/** `side` is that of the winner in a comparison. */
function extreme(call: (...numbers: number[]) => number, side: -1 | 1): BuiltIn {
  return {
    parameters: ['number', 'number'],
    variadic: true,
    returns: 'as its numbers',
    call,
    callExactly: (...numbers) => numbers.reduce((best, next) => (compareNumerics(next, best) === side ? next : best)),
  };
}

function onText(
  returns: FieldType | undefined,
  call: (text: string, ...more: string[]) => unknown,
  count = 1,
): BuiltIn {
  return { parameters: new Array<ParameterType>(count).fill('text'), returns, call };
}

function absExactly(x: Numeric): Numeric {
  return toDouble(x) > 0 ? x : negate(x);
}

function toBoolean(text: string): boolean {
  if (/^(true|yes|1)$/i.test(text)) return true;
  if (/^(false|no|0)$/i.test(text)) return false;
  throw new Error(`${quoted(text)} is neither true nor false`);
}

function isNumber(value: unknown, notation: Notation | undefined): boolean {
  if (typeof value === 'string') return spelledNumber(value, notation) !== undefined;
  return typeof value === 'number' || typeof value === 'bigint';
}

function includes(whole: unknown, part: unknown, notation: Notation | undefined): boolean {
  if (!Array.isArray(whole)) return whole !== null && part !== null && toText(whole).includes(toText(part));
  const number = (typeof part === 'boolean' ? undefined : numericOf(part, notation)) ?? NaN;
  if (typeof number === 'number') return whole.some((item) => item === part || item === number);
  // A list holds a long number as its digits.
  const digits = numericValue(number);
  return whole.some(
    (item) => item === part || item === digits || (typeof item === 'number' && compareNumerics(item, number) === 0),
  );
}

function length(value: unknown): number {
  return value === null ? NaN : Array.isArray(value) ? value.length : toText(value).length;
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new Error(`${quoted(text)} is not JSON`);
  }
}

export const BUILT_INS: ReadonlyMap<string, BuiltIn> = new Map(
  Object.entries<BuiltIn>({
    abs: math(Math.abs, absExactly),
    ceil: math(Math.ceil, ceilExactly),
    exp: math(Math.exp),
    floor: math(Math.floor, floorExactly),
    log: math(Math.log),
    log10: math(Math.log10),
    sign: { ...math(Math.sign), returns: INTEGER },
    sqrt: math(Math.sqrt),
    trunc: math(Math.trunc, truncExactly),
    round: {
      parameters: ['number', 'number'],
      required: 1,
      returns: 'as its numbers',
      call: round,
      callExactly: roundExactly,
    },
    pow: { parameters: ['number', 'number'], returns: NUMBER, call: power },
    min: extreme(Math.min, -1),
    max: extreme(Math.max, 1),

    lower: onText(TEXT, (text) => text.toLowerCase()),
    upper: onText(TEXT, (text) => text.toUpperCase()),
    trim: onText(UNDECLARED_TEXT, (text) => text.trim()),
    startsWith: onText(BOOLEAN, (text, start) => text.startsWith(start), 2),
    endsWith: onText(BOOLEAN, (text, end) => text.endsWith(end), 2),
    split: onText(LIST, (text, separator) => text.split(separator), 2),
    replace: onText(UNDECLARED_TEXT, (text, from, to) => text.replaceAll(from, () => to), 3),
    indexOf: onText(INTEGER, (text, part) => text.indexOf(part), 2),
    slice: {
      parameters: ['text', 'number', 'number'],
      required: 2,
      returns: UNDECLARED_TEXT,
      call: (text: string, start: number, end?: number) => text.slice(start, end),
    },
    includes: { parameters: ['value', 'value'], takesNotation: true, returns: BOOLEAN, call: includes },
    length: { parameters: ['value'], returns: INTEGER, call: length },

    number: math(
      (x) => x,
      (x) => x,
    ),
    text: onText(TEXT, (text) => text),
    boolean: onText(BOOLEAN, toBoolean),
    isNumber: { parameters: ['value'], takesNotation: true, returns: BOOLEAN, call: isNumber },
    parseJson: onText(undefined, parseJson),

    ...REGEX_FUNCTIONS,
    ...TIME_FUNCTIONS,
    ...URL_FUNCTIONS,
  }),
);
