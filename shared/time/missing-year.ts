/** Gives a year to times that have none, as syslog writes them. Each is near the one before, so New Year shows. */
import { dateMs, DAY_MS, monthNumber, type TimeParts } from './civil.js';

/** A date further before its predecessor than this is in the next year. */
export const DAYS_BACK_MAX = 60;
const LEAP_YEAR = 2000;
const DAYS_IN_LEAP_YEAR = 366;
/** A log's clock may be ahead of UTC, and a little wrong. */
const AHEAD_MAX_MS = 2 * DAY_MS;

/** Plain data, which is stored in checkpoints. */
export interface YearAndDay {
  year: number;
  /** From 0, as in a leap year. */
  day: number;
}

function dayOf(month: number, day: number): number {
  return (dateMs(LEAP_YEAR, month, day) - dateMs(LEAP_YEAR, 1, 1)) / DAY_MS;
}

/** NaN if no year has such a date. */
export function dayOfYear({ month = '', day }: TimeParts): number {
  return dayOf(monthNumber(month), Number(day));
}

export function following(previous: YearAndDay, day: number): YearAndDay {
  const years = Math.floor((day - previous.day + DAYS_BACK_MAX) / DAYS_IN_LEAP_YEAR);
  return { year: previous.year - years, day };
}

export function daysBetween(from: YearAndDay, to: YearAndDay): number {
  return (to.year - from.year) * DAYS_IN_LEAP_YEAR + to.day - from.day;
}

/** The last time that this day had come, by then. */
export function latestBy(epochMs: number, day: number): YearAndDay {
  const limit = new Date(epochMs + AHEAD_MAX_MS);
  return { year: limit.getUTCFullYear() - (day > dayOf(limit.getUTCMonth() + 1, limit.getUTCDate()) ? 1 : 0), day };
}

/** This day within the twelve months that `time.year` starts, as `2023` or `2023-12`. */
export function withinYear(start: string, day: number): YearAndDay {
  const [year, month = 1] = start.split('-').map(Number);
  return { year: year! + (day < dayOf(month, 1) ? 1 : 0), day };
}
