/** Dates and clock readings as milliseconds, before any zone is applied. NaN stands for one that does not exist. */

export const MINUTE_MS = 60_000;
export const DAY_MS = 86_400_000;

export const MONTH_NAMES =
  'january february march april may june july august september october november december'.split(' ');
const DAYS_IN_MONTH = Uint8Array.of(31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31);
const DAYS_BEFORE_MONTH = Uint16Array.of(0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334);
const LEAP_DAYS_BEFORE_1970 = 477;

/** A time as it was written. */
export interface WrittenTime {
  localMs: number;
  /** How far ahead of UTC it says it is, if it says. */
  offsetMs: number | undefined;
}

/** The text of each part of a time, by its name. `first`, `next` and `mark` are those of a date whose order is open. */
export type TimeParts = Partial<Record<string, string>>;

export function writtenTime(parts: TimeParts): WrittenTime {
  const { year = '', month = '', day, hour = 0, minute = 0, second = 0, fraction, half, offset } = parts;
  const date = dateMs(fullYear(year), monthNumber(month), Number(day));
  const clock = clockMs(hourOfDay(Number(hour), half), Number(minute), Number(second), fractionMs(fraction));
  return { localMs: date + clock, offsetMs: offset === undefined ? undefined : offsetMs(offset) };
}

/** Midnight of a day. Months count from 1. */
export function dateMs(year: number, month: number, day: number): number {
  const isLeap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  if (!(month >= 1 && month <= 12 && day >= 1)) return NaN;
  if (day > DAYS_IN_MONTH[month - 1]! + (isLeap && month === 2 ? 1 : 0)) return NaN;
  const leapYear = month > 2 ? year : year - 1;
  const leapDays = Math.floor(leapYear / 4) - Math.floor(leapYear / 100) + Math.floor(leapYear / 400);
  return ((year - 1970) * 365 + leapDays - LEAP_DAYS_BEFORE_1970 + DAYS_BEFORE_MONTH[month - 1]! + day - 1) * DAY_MS;
}

/** `24:00` is the end of the day, and a leap second counts as the second before it. */
export function clockMs(hour: number, minute: number, second: number, milli: number): number {
  const ms = ((hour * 60 + minute) * 60 + Math.min(second, 59)) * 1000 + milli;
  return minute <= 59 && second <= (minute === 59 ? 60 : 59) && ms <= DAY_MS ? ms : NaN;
}

/** `half` is some spelling of AM or PM, if there was one. */
function hourOfDay(hour: number, half: string | undefined): number {
  if (half === undefined) return hour;
  return hour > 12 ? NaN : (hour % 12) + (/^p/i.test(half) ? 12 : 0);
}

/** The milliseconds in the digits after a second's decimal mark. */
export function fractionMs(digits = ''): number {
  return Number(digits.slice(0, 3).padEnd(3, '0'));
}

/** From digits, or an English name of at least three letters. */
export function monthNumber(text: string): number {
  if (/^\d/.test(text)) return Number(text);
  const start = text.toLowerCase();
  return (start.length >= 3 && MONTH_NAMES.findIndex((name) => name.startsWith(start)) + 1) || NaN;
}

/** Two digits mean 1969 to 2068, as in POSIX. */
function fullYear(text: string): number {
  const year = Number(text);
  return text.length > 2 ? year : year + (year < 69 ? 2000 : 1900);
}

/** Matches what `offsetMs` reads. Of names, only UTC's: most others, such as CST and IST, mean several offsets. */
export const OFFSET_PATTERN = String.raw`(?:GMT|UTC?)?[+-]\d\d?(?::?\d\d)?|Z|GMT|UTC?`;

export function offsetMs(text: string): number {
  const [, sign, hours = 0, minutes = 0] = /([+-])(\d\d?):?(\d\d)?$/.exec(text) ?? [];
  if (Number(hours) > 18 || Number(minutes) > 59) return NaN;
  return (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * MINUTE_MS;
}
