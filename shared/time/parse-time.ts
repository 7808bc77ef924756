/** Reads one value as an event time, in any `time.format`. A value that is no time is never read as 0. */
import { assert } from '../assert.js';
import { spelledNumber } from '../batch/spelled-number.js';
import type { Notation } from '../batch/column.js';
import { quoted } from '../batch/rejection.js';
import type { TimeSpec } from '../job/specs.js';
import { DAY_MS, type WrittenTime } from './civil.js';
import { readEverydayTime } from './everyday-time.js';
import { compileTimePattern } from './time-pattern.js';
import { EVENT_TIME_MAX_MS } from './watermark.js';
import { findZone, type Zone } from './zone.js';

const NANOS_PER_UNIT = new Map([
  ['auto', 1e6],
  ['millis', 1e6],
  ['seconds', 1e9],
  ['micros', 1e3],
  ['nanos', 1],
  ['spreadsheet', DAY_MS * 1e6],
]);

export const NAMED_TIME_FORMATS = [...NANOS_PER_UNIT.keys()];

/** Under `auto`, a number from 1e9 to this is more likely seconds of our time than milliseconds of early 1970. */
export const SECONDS_LIKE_MAX = 1e10;

/** Spreadsheets count days, on the wall clock, from the end of 1899. */
const SPREADSHEET_DAYS_AT = { 1970: 25_569, 2000: 36_526, 2050: 54_789 };

export interface TimeParser {
  readonly zone: Zone;
  /** Whole epoch milliseconds, or why the value is no time, in words that follow the field's name. */
  parse(value: unknown, notation?: Notation): number | string;
  /** The same for a number, with NaN in place of the reason. */
  ofNumber(value: number): number;
}

/** What is wrong with a `time.format`, if anything. */
export function timeFormatProblem(format: string): string | undefined {
  const reader = NANOS_PER_UNIT.has(format) ? undefined : compileTimePattern(format);
  return typeof reader === 'string' ? reader : undefined;
}

/** What is wrong with a `time.zone`, if anything. */
export function timeZoneProblem(zone: string): string | undefined {
  if (findZone(zone)) return undefined;
  return `"${zone}" is not a time zone. Use a name such as Europe/Berlin, or an offset such as +02:00`;
}

/** The spec has been checked. */
export function createTimeParser({ format, zone: zoneName }: Omit<TimeSpec, 'field'>): TimeParser {
  const zone = findZone(zoneName);
  assert(zone, `the zone ${zoneName} was not checked`);
  const nanosPerUnit = NANOS_PER_UNIT.get(format);
  const ofNumber = numberReader(format, zone);
  const readText = textReader(format);

  const read = (value: string | number, notation: Notation | undefined): number | string => {
    const text = String(value).trim();
    if (nanosPerUnit !== undefined) {
      const number = spelledNumber(text) ?? (format === 'auto' ? undefined : spelledNumber(text, notation));
      if (number !== undefined) {
        const isLong = Math.abs(number) > Number.MAX_SAFE_INTEGER && /^-?\d+$/.test(text);
        const ms = isLong ? ofLongDigits(text, nanosPerUnit) : ofNumber(number);
        return Number.isNaN(ms) ? numberProblem(number, format) : ms;
      }
    }
    const written = readText(text);
    if (typeof written === 'string') return written;
    const ms = written.offsetMs === undefined ? zone.toEpochMs(written.localMs) : written.localMs - written.offsetMs;
    return Number.isNaN(ms) ? 'is not a date and time that exists' : ms;
  };

  const parse = (value: unknown, notation?: Notation): number | string => {
    if (value === undefined) return 'is missing';
    if (value === null || value === '') return 'is empty';
    if (value instanceof Date) return Number.isNaN(value.getTime()) ? 'is an invalid Date' : value.getTime();
    const given = typeof value === 'bigint' ? String(value) : value;
    const result = typeof given === 'string' || typeof given === 'number' ? read(given, notation) : 'is not a time';
    return typeof result === 'number' ? result : `is ${quoted(given)}, which ${result}`;
  };
  return { zone, parse, ofNumber };
}

function inRange(ms: number): number {
  // Adding 0 turns -0 into 0.
  return Math.abs(ms) <= EVENT_TIME_MAX_MS ? Math.floor(ms) + 0 : NaN;
}

function looksLikeSeconds(value: number): boolean {
  return value >= 1e9 && value <= SECONDS_LIKE_MAX;
}

function looksLikeDays(value: number): boolean {
  return value < SPREADSHEET_DAYS_AT[2050] && value > SPREADSHEET_DAYS_AT[2000] && !Number.isInteger(value);
}

function numberReader(format: string, zone: Zone): (value: number) => number {
  switch (format) {
    case 'auto':
      return (value) => (looksLikeSeconds(value) || looksLikeDays(value) ? NaN : inRange(value));
    case 'millis':
      return inRange;
    case 'seconds':
      // Rounding to microseconds first keeps 1.001 s from becoming 1000.9999 ms.
      return (value) => inRange(Number.isInteger(value) ? value * 1e3 : Math.round(value * 1e6) / 1e3);
    case 'micros':
      return (value) => inRange(value / 1e3);
    case 'nanos':
      return (value) => inRange(value / 1e6);
    case 'spreadsheet':
      // Its dates end with the year 9999. A fraction of a day is seldom exact, so it is rounded to the nearest.
      return (days) =>
        days >= 0 && days < 3e6 ? zone.toEpochMs(Math.round((days - SPREADSHEET_DAYS_AT[1970]) * DAY_MS)) : NaN;
    default:
      return () => NaN;
  }
}

/** A double would round these digits, perhaps into the next millisecond. */
function ofLongDigits(digits: string, nanosPerUnit: number): number {
  const nanos = BigInt(digits) * BigInt(nanosPerUnit);
  return inRange(Number((nanos < 0n ? nanos - 999_999n : nanos) / 1_000_000n));
}

function numberProblem(value: number, format: string): string {
  if (format === 'auto' && looksLikeSeconds(value)) {
    return 'looks like seconds, not milliseconds; set time.format to seconds (or to millis, if it is not)';
  }
  if (format === 'auto' && looksLikeDays(value)) {
    return "looks like a spreadsheet's count of days; set time.format to spreadsheet (or to millis, if it is not)";
  }
  return `is too far from 1970 for time.format "${format}"; set that to its unit, such as nanos`;
}

function textReader(format: string): (text: string) => WrittenTime | string {
  if (format === 'auto') {
    return (text) => readEverydayTime(text) ?? 'is not a time; if it is meant as one, set time.format to its pattern';
  }
  if (NANOS_PER_UNIT.has(format)) return () => `is not a number, as time.format "${format}" needs`;
  const reader = compileTimePattern(format);
  assert(typeof reader !== 'string', `the pattern ${format} was not checked`);
  return (text) => reader(text) ?? `does not fit time.format "${format}"`;
}
