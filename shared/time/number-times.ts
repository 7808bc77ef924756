/** What a number is as a time: in a unit that the job names, or under `auto` in what its column shows. */
import { clockMs, dateMs, DAY_MS } from './civil.js';
import { EVENT_TIME_MAX_MS } from './watermark.js';
import type { Zone } from './zone.js';

export const NANOS_PER_UNIT = new Map([
  ['auto', 1e6],
  ['millis', 1e6],
  ['seconds', 1e9],
  ['micros', 1e3],
  ['nanos', 1],
  ['spreadsheet', DAY_MS * 1e6],
]);

/** Under `auto`, a number from 1e9 to this is more likely seconds of our time than milliseconds of early 1970. */
export const SECONDS_LIKE_MAX = 1e10;
/** As seconds this is 1973, and as milliseconds the second day of 1970. */
export const SMALL_NUMBER_MAX = 1e8;
/** As milliseconds these are the years 2001 to 2286, and they are no likely time in any other way. */
const PLAIN_MILLIS = { from: 1e12, to: 1e13 };

/** Spreadsheets count days, on the wall clock, from the end of 1899. */
const SPREADSHEET_DAYS_AT = { 1950: 18_264, 1970: 25_569, 2000: 36_526, 2050: 54_789, 2100: 73_051 };
const DIGIT_PATTERNS: Record<number, string | undefined> = { 8: 'yyyyMMdd', 12: 'yyyyMMddHHmm', 14: 'yyyyMMddHHmmss' };
/** A column is what this share of it is. */
const AGREEING_SHARE_MIN = 0.9;
/** So many different numbers hardly spell dates by chance. */
const CONVINCING_DATES_MIN = 3;

/**
 * What a column's numbers are under `auto`. Two are milliseconds: `epoch` in a column of real times, and `small` in one
 * that counts from 0. `days` are a spreadsheet's, `digits` spell a date, and `seconds` are refused.
 */
export type NumberKind = 'epoch' | 'small' | 'days' | 'digits' | 'seconds';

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

function couldBeDays(value: number): boolean {
  return value >= SPREADSHEET_DAYS_AT[1950] && value < SPREADSHEET_DAYS_AT[2100];
}

function couldBeSeconds(value: number): boolean {
  return value >= SMALL_NUMBER_MAX && value <= SECONDS_LIKE_MAX;
}

/** The clock reading that `20240131`, `202401310800` or `20240131080000` spells, or NaN. */
function localMsOfDigits(value: number): number {
  const all = value < 1e8 ? value * 1e6 : value < 1e12 ? value * 100 : value;
  if (!Number.isInteger(value) || all < 1900e10 || all >= 2100e10) return NaN;
  const pair = (place: number): number => Math.floor(all / place) % 100;
  return dateMs(Math.floor(all / 1e10), pair(1e8), pair(1e6)) + clockMs(pair(1e4), pair(100), pair(1), 0);
}

function spellsDate(value: number): boolean {
  return !Number.isNaN(localMsOfDigits(value));
}

/** Digits in these patterns may be dates too, but nothing tells the patterns apart from each other, or from a count. */
const DOUBTFUL_PATTERNS = ['yyMMdd', 'ddMMyy', 'MMddyy', 'ddMMyyyy', 'MMddyyyy'].flatMap((date) =>
  ['', 'HHmm', 'HHmmss'].map((clock) => date + clock),
);

function fitsDigits(value: number, pattern: string): boolean {
  // A number has lost its leading zero.
  const digits = String(value).padStart(pattern.length, '0');
  if (digits.length !== pattern.length || digits.startsWith('00') || !Number.isInteger(value)) return false;
  const part = (letter: string): string => digits.slice(pattern.indexOf(letter), pattern.lastIndexOf(letter) + 1);
  const clock = ['H', 'm', 's'].map((letter) => part(letter) || '00').join('');
  return spellsDate(Number(part('y').padStart(4, '20') + part('M') + part('d') + clock));
}

function areMostly(values: readonly number[], holds: (value: number) => boolean): boolean {
  return values.filter(holds).length >= AGREEING_SHARE_MIN * values.length;
}

/** The patterns in which a column's numbers spell dates, though `auto` does not read them so. */
export function doubtfulPatterns(values: readonly number[]): string[] {
  const distinct = [...new Set(values)];
  if (distinct.length < CONVINCING_DATES_MIN) return [];
  return DOUBTFUL_PATTERNS.filter((pattern) => areMostly(distinct, (value) => fitsDigits(value, pattern)));
}

/** Whether its neighbours could make a number anything but milliseconds. */
export function dependsOnColumn(value: number): boolean {
  if (spellsDate(value) || couldBeDays(value) || couldBeSeconds(value)) return true;
  return DOUBTFUL_PATTERNS.some((pattern) => fitsDigits(value, pattern));
}

/** With no column to go by: why a number may well not be milliseconds, in words that follow "which". */
export function doubtAlone(value: number): string | undefined {
  const size = Math.abs(value);
  if (value === 0 || (size >= PLAIN_MILLIS.from && size < PLAIN_MILLIS.to)) return undefined;
  const patterns = spellsDate(value)
    ? [DIGIT_PATTERNS[String(value).length]!]
    : DOUBTFUL_PATTERNS.filter((pattern) => fitsDigits(value, pattern));
  const units = size >= PLAIN_MILLIS.to ? ['micros'] : size > SECONDS_LIKE_MAX ? [] : ['seconds'];
  const formats = [...(couldBeDays(value) ? ['spreadsheet'] : []), ...(patterns.length > 0 ? patterns : units)];
  if (formats.length === 0) return undefined;
  const choices = formats.map((format) => `"${format}"`).join(' or ');
  return `may not be milliseconds; set time.format to ${choices} (or to "millis", if it is)`;
}

/** From a column's first numbers. `doubt` follows the field's name, and says what was assumed. */
export function judgeNumbers(values: readonly number[]): { kind: NumberKind; doubt?: string | undefined } {
  // Each counts once, so that a stand-in such as 99999999 is one slip however often it comes.
  const distinct = [...new Set(values)];
  const mostly = (holds: (value: number) => boolean): boolean => areMostly(distinct, holds);
  const dates = distinct.filter(spellsDate);
  const pattern = DIGIT_PATTERNS[String(dates[0]).length];
  if (mostly(spellsDate)) {
    const doubt = `holds numbers that spell dates, and is read so. Set time.format to ${pattern} to confirm that, or to millis`;
    return { kind: 'digits', doubt: distinct.length < CONVINCING_DATES_MIN ? doubt : undefined };
  }
  if (mostly(couldBeDays)) {
    const advice = "a spreadsheet's count of days. Set time.format to spreadsheet or to millis";
    if (values.some(looksLikeDays)) return { kind: 'days', doubt: `is read as ${advice}` };
    const isMadeUp = values.length === 1 || values.every((value) => value % 100 === 0);
    return { kind: 'small', doubt: isMadeUp ? undefined : `is read as milliseconds of 1970, but could be ${advice}` };
  }
  if (mostly(couldBeSeconds)) {
    if (values.some(looksLikeSeconds)) return { kind: 'seconds' };
    const doubt =
      'is read as milliseconds of January 1970, but could be seconds. Set time.format to seconds or to millis';
    return { kind: 'small', doubt };
  }
  const areManyDates = dates.length >= CONVINCING_DATES_MIN && 2 * dates.length > distinct.length;
  const patterns = (areManyDates ? [pattern] : doubtfulPatterns(distinct)).join(' or ');
  const doubt = `is read as milliseconds, but its digits could spell dates. Set time.format to ${patterns}, or to millis`;
  return { kind: Math.abs(values[0]!) > SECONDS_LIKE_MAX ? 'epoch' : 'small', doubt: patterns ? doubt : undefined };
}

/** Gives NaN for a number that is no time. `kind` counts only under `auto`. */
export function numberReader(format: string, zone: Zone, kind: NumberKind | undefined): (value: number) => number {
  switch (format) {
    case 'auto':
      return autoReader(zone, kind);
    case 'millis':
      return inRange;
    case 'seconds':
      return (value) => {
        // 1.001 * 1000 is 1000.9999, so the nearest millisecond is tried first.
        const nearest = Math.round(value * 1e3);
        return inRange(nearest / 1e3 > value ? nearest - 1 : nearest);
      };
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

function autoReader(zone: Zone, kind: NumberKind | undefined): (value: number) => number {
  switch (kind) {
    case 'seconds':
      return (value) => (value <= SECONDS_LIKE_MAX ? NaN : inRange(value));
    case 'digits':
      return (value) => zone.toEpochMs(localMsOfDigits(value));
    case 'days': {
      const ofDays = numberReader('spreadsheet', zone, kind);
      return (value) => (couldBeDays(value) ? ofDays(value) : NaN);
    }
    case 'epoch':
    case 'small':
    case undefined:
      return (value) => (looksLikeSeconds(value) || looksLikeDays(value) ? NaN : inRange(value));
  }
}

/** For more digits than a double holds, which it might round into the next millisecond. */
export function ofLongDigits(text: string, nanosPerUnit: number): number {
  const [whole, fraction = ''] = text.split('.');
  const scaled = BigInt(whole! + fraction) * BigInt(nanosPerUnit);
  const perMs = 10n ** BigInt(6 + fraction.length);
  return inRange(Number((scaled < 0n ? scaled - perMs + 1n : scaled) / perMs));
}

/** Why `numberReader` gave NaN. */
export function numberProblem(value: number, format: string, kind: NumberKind | undefined): string {
  const tooFar = `is too far from 1970 for time.format "${format}"; set that to its unit, such as nanos`;
  if (format !== 'auto') return tooFar;
  if (kind === 'digits')
    return 'spells no date, as the numbers before it do; if none is meant to, set time.format to millis';
  if (kind === 'days')
    return "is no spreadsheet's count of days, as the numbers before it are; if none is meant to be, set time.format to millis";
  if (looksLikeSeconds(value) || (kind === 'seconds' && value <= SECONDS_LIKE_MAX)) {
    const hours = spellsDate(value * 100) ? ', to yyyyMMddHH if it spells a date,' : '';
    return `looks like seconds, not milliseconds; set time.format to seconds${hours} (or to millis, if it is not)`;
  }
  if (looksLikeDays(value))
    return "looks like a spreadsheet's count of days; set time.format to spreadsheet (or to millis, if it is not)";
  return tooFar;
}
