/** Times, as epoch milliseconds, in a zone. With none it is UTC, and never the machine's. */
import type { Notation } from '../batch/column.js';
import { quoted } from '../batch/rejection.js';
import { spelledNumber } from '../batch/spelled-number.js';
import { CalendarGrid } from '../time/calendar.js';
import { dateMs, MINUTE_MS } from '../time/civil.js';
import { compileTimeWriter, type TimeWriter } from '../time/format-time.js';
import { doubtAlone } from '../time/number-times.js';
import { createTimeParser, timeFormatProblem, type TimeParser, timeZoneProblem } from '../time/parse-time.js';
import { readingAt, TIME_PARTS, type TimePart } from '../time/reading.js';
import { findZone, type Zone } from '../time/zone.js';
import { zoneDoubt } from '../time/zone-abbreviations.js';
import { INTEGER, TEXT, UNDECLARED_TEXT } from '../types/field-type.js';
import type { BuiltIn } from './built-in.js';
import { choice, type Setting, setting } from './setting.js';

/** More than there are names of zones, so that a field which holds each user's own never pushes one out. */
const ZONES_KEPT_MAX = 1000;
const FIRST_MS = dateMs(1, 1, 1);
const END_MS = dateMs(10_000, 1, 1);

/** A zone, and its hours, days, weeks and months, which are those of a `calendar` window. */
interface Place {
  name: string;
  zone: Zone;
  grids: Record<'hour' | 'day' | 'week' | 'month', CalendarGrid>;
}

const ZONE = setting((name): Place | string => {
  const zone = findZone(name);
  if (!zone) return timeZoneProblem(name)!;
  const doubt = zoneDoubt(name);
  if (doubt) return doubt;
  const grid = (unit: keyof Place['grids']): CalendarGrid => new CalendarGrid(unit, name);
  return { name, zone, grids: { hour: grid('hour'), day: grid('day'), week: grid('week'), month: grid('month') } };
}, ZONES_KEPT_MAX);

const UTC = ZONE.read('UTC');

type Start = (timeMs: number, place: Place) => number;

function startOnClock(lengthMs: number): Start {
  return (timeMs, { zone }) => timeMs - (readingAt(timeMs, zone).msOfDay % lengthMs);
}

function startOnGrid(unit: keyof Place['grids']): Start {
  return (timeMs, { grids }) => grids[unit].paneAt(timeMs).start;
}

/** It goes by the middle of a month, which is in that month in every zone. */
function startOfMonths(count: number): Start {
  return (timeMs, { grids }) => {
    const { start, end } = grids.month.paneAt(timeMs);
    const middle = readingAt(Math.floor((start + end) / 2), UTC.zone);
    const month = TIME_PARTS.month(middle);
    return grids.month.paneAt(dateMs(TIME_PARTS.year(middle), month - ((month - 1) % count), 15)).start;
  };
}

const UNIT = choice<Start>(
  {
    year: startOfMonths(12),
    quarter: startOfMonths(3),
    month: startOnGrid('month'),
    week: startOnGrid('week'),
    day: startOnGrid('day'),
    hour: startOnGrid('hour'),
    minute: startOnClock(MINUTE_MS),
    second: startOnClock(1000),
  },
  'a unit of time',
  'units',
);
const PART = choice<TimePart>(TIME_PARTS, 'a part of a time', 'parts');
const PATTERN = setting(compileTimeWriter);

/** A format's parser for each zone. */
const FORMAT = setting(
  (format) => timeFormatProblem(format) ?? setting((zone) => parserOf(format, zone), ZONES_KEPT_MAX),
);

/** A source tells what numbers are from their column, and warns. Here each is alone, so a doubtful one is refused. */
function parserOf(format: string, zone: string): TimeParser {
  const parser = createTimeParser({ format, zone });
  if (format !== 'auto') return parser;
  const parse: TimeParser['parse'] = (value, notation) => {
    const timeMs = parser.parse(value, notation);
    if (typeof timeMs === 'string' || value instanceof Date) return timeMs;
    const number = typeof value === 'number' ? value : spelledNumber(String(value).trim());
    const doubt = number === undefined ? undefined : doubtAlone(number);
    return doubt ? `is ${quoted(value)}, which ${doubt}` : timeMs;
  };
  return { ...parser, parse };
}

function checked(timeMs: number): number {
  if (timeMs >= FIRST_MS && timeMs < END_MS) return Math.floor(timeMs);
  throw new Error(
    `${timeMs} is not a time of the years 1 to 9999 in epoch milliseconds. For another unit, write parseTime(x, "micros")`,
  );
}

function isoTime(timeMs: number): string {
  const date = new Date(timeMs);
  if (Number.isNaN(date.getTime())) throw new Error(`${timeMs} is not a time in epoch milliseconds`);
  return date.toISOString();
}

function parseTime(
  value: unknown,
  parsers: Setting<TimeParser> = FORMAT.read('auto'),
  { name }: Place = UTC,
  notation?: Notation,
): number {
  if (value === null) return NaN;
  const timeMs = parsers.read(name).parse(value, notation);
  if (typeof timeMs === 'number') return timeMs;
  // The parser speaks of a source's options, which are arguments here.
  throw new Error(`the argument of parseTime() ${timeMs.replace(/time\.(format|zone)/g, 'the $1')}`);
}

export const TIME_FUNCTIONS: Record<string, BuiltIn> = {
  timePart: {
    parameters: ['number', PART, ZONE],
    required: 2,
    returns: INTEGER,
    call: (timeMs: number, part: TimePart, { zone }: Place = UTC) => part(readingAt(checked(timeMs), zone)),
  },
  startOf: {
    parameters: ['number', UNIT, ZONE],
    required: 2,
    returns: INTEGER,
    call: (timeMs: number, start: Start, place: Place = UTC) => start(checked(timeMs), place),
  },
  formatTime: {
    parameters: ['number', PATTERN, ZONE],
    required: 2,
    returns: UNDECLARED_TEXT,
    call: (timeMs: number, write: TimeWriter, { zone }: Place = UTC) => write(readingAt(checked(timeMs), zone)),
  },
  isoTime: { parameters: ['number'], returns: TEXT, call: isoTime },
  parseTime: {
    parameters: ['value', FORMAT, ZONE],
    required: 1,
    takesNotation: true,
    returns: INTEGER,
    call: parseTime,
  },
};
