/** Reads one value as an event time, in any `time.format`. A value that is no time is never read as 0. */
import { assert } from '../assert.js';
import { spelledNumber } from '../batch/spelled-number.js';
import type { Notation } from '../batch/column.js';
import { quoted } from '../batch/rejection.js';
import type { TimeSpec } from '../job/specs.js';
import { nearest } from '../spelling.js';
import { type TimeParts, type WrittenTime, writtenTime } from './civil.js';
import { readAlone } from './date-order.js';
import { everydayParts } from './everyday-time.js';
import { NANOS_PER_UNIT, numberProblem, numberReader, ofLongDigits } from './number-times.js';
import type { TimeJudge } from './time-judge.js';
import { compileTimePattern, type PatternReader } from './time-pattern.js';
import { findZone, type Zone } from './zone.js';
import { offsetOfAbbreviation } from './zone-abbreviations.js';

export const NAMED_TIME_FORMATS = [...NANOS_PER_UNIT.keys()];

/** A double tells apart all times that are written with no more characters than this. */
export const EXACT_CHARS_MAX = 17;
const LONG_DIGITS = /^-?\d{1,30}(?:\.\d{1,30})?$/;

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
  // An abbreviation such as CEST is close to many names, and means none of them.
  const meant = zone.length > 4 ? nearest(zone, Intl.supportedValuesOf('timeZone')) : undefined;
  const fix = meant ? `Did you mean "${meant}"?` : 'Use a name such as Europe/Berlin, or an offset such as +02:00';
  return `${quoted(zone)} is not a time zone. ${fix}`;
}

/**
 * The spec has been checked. Without a judge, each value is read alone. With one, numbers are read as it has judged
 * them by now, and dates as it judges them one after another.
 */
export function createTimeParser(spec: Pick<TimeSpec, 'format' | 'zone'>, judge?: TimeJudge): TimeParser {
  const { format } = spec;
  const zone = findZone(spec.zone);
  assert(zone, `the zone ${spec.zone} was not checked`);
  const nanosPerUnit = NANOS_PER_UNIT.get(format);
  const kind = judge?.judgement.numbers;
  const ofNumber = numberReader(format, zone, kind);
  const partsOf = partsReader(format);
  const countsFrom1970 = format !== 'spreadsheet' && !(format === 'auto' && (kind === 'days' || kind === 'digits'));

  const readNumber = (text: string, number: number): number | string => {
    let ms = ofNumber(number);
    const isLong = text.length > EXACT_CHARS_MAX || Math.abs(number) > Number.MAX_SAFE_INTEGER;
    if (isLong && countsFrom1970 && !Number.isNaN(ms) && LONG_DIGITS.test(text)) ms = ofLongDigits(text, nanosPerUnit!);
    return Number.isNaN(ms) ? numberProblem(number, format, kind) : ms;
  };

  const readText = (text: string): number | string => {
    const parts = partsOf(text);
    if (!parts) return misfit(format);
    const written = resolve(parts, judge);
    if (typeof written === 'string') return written;
    const { localMs, offsetMs } = written;
    if (Number.isNaN(localMs + (offsetMs ?? 0))) return 'is not a date and time that exists';
    if (parts.zoneName) return inNamedZone(localMs, parts.zoneName, zone, spec.zone);
    return offsetMs === undefined ? zone.toEpochMs(localMs) : localMs - offsetMs;
  };

  const read = (value: string | number, notation: Notation | undefined): number | string => {
    const text = String(value).trim();
    if (nanosPerUnit === undefined) return readText(text);
    const number = spelledNumber(text) ?? (format === 'auto' ? undefined : spelledNumber(text, notation));
    return number === undefined ? readText(text) : readNumber(text, number);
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

/** The format has been checked. */
export function partsReader(format: string): PatternReader {
  if (format === 'auto') return everydayParts;
  if (NANOS_PER_UNIT.has(format)) return () => undefined;
  const reader = compileTimePattern(format);
  assert(typeof reader !== 'string', `the pattern ${format} was not checked`);
  return reader;
}

function misfit(format: string): string {
  if (format === 'auto') return 'is not a time; if it is meant as one, set time.format to its pattern';
  return NANOS_PER_UNIT.has(format)
    ? `is not a number, as time.format "${format}" needs`
    : `does not fit time.format "${format}"`;
}

function resolve(parts: TimeParts, judge: TimeJudge | undefined): WrittenTime | string {
  if (parts.mark) return judge ? judge.inOrder(parts) : readAlone(parts);
  if (parts.year === undefined) return judge ? judge.withYear(parts) : 'is not a time, as it has no year';
  return writtenTime(parts);
}

function inNamedZone(localMs: number, abbreviation: string, zone: Zone, zoneName: string): number | string {
  const offsetMs = offsetOfAbbreviation(abbreviation, localMs, zone);
  if (offsetMs !== undefined) return localMs - offsetMs;
  return (
    `names its zone by an abbreviation that ${zoneName} did not have then, and those are not unique; ` +
    `set time.zone to the zone that is meant, or else time.format to a pattern that ends in '${abbreviation}'`
  );
}
