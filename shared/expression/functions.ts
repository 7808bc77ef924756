/** Every function that an expression can call. docs/expressions.md describes them. */
import type { Notation } from '../batch/column.js';
import { quoted } from '../batch/rejection.js';
import { numberIn, power, toText } from './values.js';

/** A `number` or `text` argument is converted first, and if it is null, so is the result. */
export type ParameterType = 'number' | 'text' | 'value';

export interface BuiltIn {
  parameters: readonly ParameterType[];
  /** How many of them must be given; all by default. */
  required?: number;
  /** The last parameter may be repeated. */
  variadic?: boolean;
  /** `call` is given one more argument: whether `1,5` spells a number. */
  takesNotation?: boolean;
  returns: 'number' | 'value';
  call: (...values: never[]) => unknown;
}

function math(call: (x: number) => number): BuiltIn {
  return { parameters: ['number'], returns: 'number', call };
}

function onText(call: (text: string, ...more: string[]) => unknown, count = 1): BuiltIn {
  return { parameters: new Array<ParameterType>(count).fill('text'), returns: 'value', call };
}

/** Halves go away from zero. Shifting the decimal text, not multiplying, makes 1.005 round to 1.01. */
function round(x: number, digits = 0): number {
  const places = Math.trunc(digits);
  const rounded = shift(Math.round(shift(Math.abs(x), places)), -places);
  return Number.isFinite(rounded) ? Math.sign(x) * rounded + 0 : x;
}

function shift(x: number, places: number): number {
  if (places === 0) return x;
  const [mantissa, exponent] = x.toExponential().split('e');
  return Number(`${mantissa}e${Number(exponent) + places}`);
}

function toBoolean(text: string): boolean {
  if (/^(true|yes|1)$/i.test(text)) return true;
  if (/^(false|no|0)$/i.test(text)) return false;
  throw new Error(`${quoted(text)} is neither true nor false`);
}

function isNumber(value: unknown, notation: Notation | undefined): boolean {
  return typeof value === 'number' || (typeof value === 'string' && !Number.isNaN(numberIn(value, notation)));
}

function includes(whole: unknown, part: unknown, notation: Notation | undefined): boolean {
  if (!Array.isArray(whole)) return whole !== null && part !== null && toText(whole).includes(toText(part));
  const spelled = typeof part === 'string' ? numberIn(part, notation) : NaN;
  return whole.some((item) => item === part || item === spelled);
}

function length(value: unknown): number {
  return value === null ? NaN : Array.isArray(value) ? value.length : toText(value).length;
}

function isoTime(timeMs: number): string {
  const date = new Date(timeMs);
  if (Number.isNaN(date.getTime())) throw new Error(`${timeMs} is not a time in epoch milliseconds`);
  return date.toISOString();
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
    abs: math(Math.abs),
    ceil: math(Math.ceil),
    exp: math(Math.exp),
    floor: math(Math.floor),
    log: math(Math.log),
    log10: math(Math.log10),
    sign: math(Math.sign),
    sqrt: math(Math.sqrt),
    trunc: math(Math.trunc),
    round: { parameters: ['number', 'number'], required: 1, returns: 'number', call: round },
    pow: { parameters: ['number', 'number'], returns: 'number', call: power },
    min: { parameters: ['number', 'number'], variadic: true, returns: 'number', call: Math.min },
    max: { parameters: ['number', 'number'], variadic: true, returns: 'number', call: Math.max },

    lower: onText((text) => text.toLowerCase()),
    upper: onText((text) => text.toUpperCase()),
    trim: onText((text) => text.trim()),
    startsWith: onText((text, start) => text.startsWith(start), 2),
    endsWith: onText((text, end) => text.endsWith(end), 2),
    split: onText((text, separator) => text.split(separator), 2),
    replace: onText((text, from, to) => text.replaceAll(from, () => to), 3),
    indexOf: { ...onText((text, part) => text.indexOf(part), 2), returns: 'number' },
    slice: {
      parameters: ['text', 'number', 'number'],
      required: 2,
      returns: 'value',
      call: (text: string, start: number, end?: number) => text.slice(start, end),
    },
    includes: { parameters: ['value', 'value'], takesNotation: true, returns: 'value', call: includes },
    length: { parameters: ['value'], returns: 'number', call: length },

    number: math((x) => x),
    text: onText((text) => text),
    boolean: onText(toBoolean),
    isNumber: { parameters: ['value'], takesNotation: true, returns: 'value', call: isNumber },
    isoTime: { parameters: ['number'], returns: 'value', call: isoTime },
    parseJson: onText(parseJson),
  }),
);
