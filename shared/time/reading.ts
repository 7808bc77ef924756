/** What a zone's calendars and clocks show at a point in time. */
import { dateMs, DAY_MS, MINUTE_MS } from './civil.js';
import type { Zone } from './zone.js';

const HOUR_MS = 60 * MINUTE_MS;
const MEAN_YEAR_DAYS = 365.2425;

export interface Reading {
  /** Days since 1970-01-01. */
  days: number;
  msOfDay: number;
  offsetMs: number;
}

export function readingAt(epochMs: number, zone: Zone): Reading {
  const offsetMs = zone.offsetAt(epochMs);
  const days = Math.floor((epochMs + offsetMs) / DAY_MS);
  return { days, msOfDay: epochMs + offsetMs - days * DAY_MS, offsetMs };
}

interface CivilDate {
  days: number;
  year: number;
  month: number;
  day: number;
  dayOfYear: number;
}

/** Most records have the date of the one before. */
let latest: CivilDate = { days: 0, year: 1970, month: 1, day: 1, dayOfYear: 1 };

function dateOf(days: number): CivilDate {
  if (days === latest.days) return latest;
  const year = yearOf(days);
  const dayOfYear = days - firstDay(year, 1) + 1;
  let month = Math.ceil(dayOfYear / 31);
  if (month < 12 && days >= firstDay(year, month + 1)) month++;
  return (latest = { days, year, month, day: days - firstDay(year, month) + 1, dayOfYear });
}

function yearOf(days: number): number {
  const near = 1970 + Math.round(days / MEAN_YEAR_DAYS);
  return days < firstDay(near, 1) ? near - 1 : near;
}

function firstDay(year: number, month: number): number {
  return dateMs(year, month, 1) / DAY_MS;
}

/** 1970 began on a Thursday. */
function dayOfWeek({ days }: Reading): number {
  return days + 4 - 7 * Math.floor((days + 3) / 7);
}

/** In ISO 8601, a week belongs to the year of its Thursday. */
function thursdayOf(reading: Reading): number {
  return reading.days + 4 - dayOfWeek(reading);
}

function week(reading: Reading): number {
  const thursday = thursdayOf(reading);
  return Math.floor((thursday - firstDay(yearOf(thursday), 1)) / 7) + 1;
}

export type TimePart = (reading: Reading) => number;

export const TIME_PARTS = {
  year: ({ days }) => dateOf(days).year,
  quarter: ({ days }) => Math.ceil(dateOf(days).month / 3),
  month: ({ days }) => dateOf(days).month,
  day: ({ days }) => dateOf(days).day,
  hour: ({ msOfDay }) => Math.floor(msOfDay / HOUR_MS),
  minute: ({ msOfDay }) => Math.floor(msOfDay / MINUTE_MS) % 60,
  second: ({ msOfDay }) => Math.floor(msOfDay / 1000) % 60,
  millisecond: ({ msOfDay }) => msOfDay % 1000,
  dayOfWeek,
  dayOfYear: ({ days }) => dateOf(days).dayOfYear,
  week,
  weekYear: (reading) => yearOf(thursdayOf(reading)),
} satisfies Record<string, TimePart>;
