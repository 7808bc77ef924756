/** Writes a time by a pattern such as `dd.MM.yyyy HH:mm`, with the letters of `java.time` and names in English. */
import { MONTH_NAMES } from './civil.js';
import { type Reading, TIME_PARTS, type TimePart } from './reading.js';
import { likelySlip, MEANT_LETTER, type PatternToken, patternTokens } from './time-pattern.js';

export type TimeWriter = (reading: Reading) => string;

const DAY_NAMES = 'monday tuesday wednesday thursday friday saturday sunday'.split(' ');
const { year, weekYear, quarter, month, week, day, dayOfYear, dayOfWeek, hour, minute, second, millisecond } =
  TIME_PARTS;

function padded(number: number, width: number): string {
  return String(number).padStart(width, '0');
}

function digits(part: TimePart, width: number): TimeWriter {
  return (reading) => padded(part(reading), width);
}

function yearDigits(part: TimePart, width: number): TimeWriter {
  return digits(width === 2 ? (reading) => part(reading) % 100 : part, width);
}

function named(part: TimePart, names: readonly string[], width: number): TimeWriter {
  const shown = names.map((name) => name[0]!.toUpperCase() + name.slice(1, width < 4 ? 3 : undefined));
  return (reading) => shown[part(reading) - 1]!;
}

/** `+01`, `+0100` or `+01:00`, by its width. */
function offset(width: number, zero?: string): TimeWriter {
  return ({ offsetMs }) => {
    const minutes = Math.floor(Math.abs(offsetMs) / 60_000);
    if (minutes === 0 && zero) return zero;
    const hours = (offsetMs < 0 ? '-' : '+') + padded(Math.floor(minutes / 60), 2);
    return width === 1 && minutes % 60 === 0 ? hours : hours + (width === 3 ? ':' : '') + padded(minutes % 60, 2);
  };
}

/** How often each letter may be repeated, and what it writes. */
const LETTERS: Record<string, [widthMax: number, (width: number) => TimeWriter] | undefined> = {
  y: [4, (width) => yearDigits(year, width)],
  u: [4, (width) => yearDigits(year, width)],
  Y: [4, (width) => yearDigits(weekYear, width)],
  Q: [2, (width) => digits(quarter, width)],
  M: [4, (width) => (width > 2 ? named(month, MONTH_NAMES, width) : digits(month, width))],
  w: [2, (width) => digits(week, width)],
  d: [2, (width) => digits(day, width)],
  D: [3, (width) => digits(dayOfYear, width)],
  E: [4, (width) => named(dayOfWeek, DAY_NAMES, width)],
  H: [2, (width) => digits(hour, width)],
  h: [2, (width) => digits((reading) => hour(reading) % 12 || 12, width)],
  a: [1, () => (reading) => (hour(reading) < 12 ? 'AM' : 'PM')],
  m: [2, (width) => digits(minute, width)],
  s: [2, (width) => digits(second, width)],
  S: [9, (width) => (reading) => padded(millisecond(reading), 3).padEnd(width, '0').slice(0, width)],
  X: [3, (width) => offset(width, 'Z')],
  x: [3, (width) => offset(width)],
  Z: [3, () => offset(2)],
};

/** Returns the writer, or what is wrong with the pattern. */
export function compileTimeWriter(pattern: string): TimeWriter | string {
  const tokens = patternTokens(pattern);
  if (typeof tokens === 'string') return tokens;
  const writers: TimeWriter[] = [];
  for (const token of tokens) {
    const writer = writerOf(token);
    if (typeof writer === 'string') return writer;
    writers.push(writer);
  }
  const slip = calendarSlip(tokens) ?? likelySlip(tokens);
  if (slip) return slip;
  return (reading) => {
    let text = '';
    for (const write of writers) text += write(reading);
    return text;
  };
}

function writerOf({ text, letter }: PatternToken): TimeWriter | string {
  if (letter === undefined) return () => text;
  const known = LETTERS[letter];
  if (known && text.length <= known[0]) return known[1](text.length);
  const meant = known ? letter.repeat(known[0]) : letter === 'z' ? 'XXX' : MEANT_LETTER[letter]?.repeat(text.length);
  if (meant) return `"${text}" is not part of a pattern; write ${meant}`;
  return `"${text}" is not part of a pattern. The letters are ${Object.keys(LETTERS).join(' ')}; put others in 'quotes'`;
}

/** Valid patterns that look right on most days, or at a glance. */
function calendarSlip(tokens: readonly PatternToken[]): string | undefined {
  const has = (letters: string): boolean => tokens.some(({ letter }) => letter && letters.includes(letter));
  if (has('Y') && !has('w'))
    return 'YYYY is the year that a week belongs to, which differs around New Year; write yyyy';
  if (has('w') && has('yu') && !has('YMd'))
    return 'a week around New Year may belong to the other year; write YYYY beside ww, not yyyy';
  if (has('D') && has('M') && !has('d')) return 'DD is the day of the year; write dd for the day of the month';
  const isMinuteMeant = tokens.some(
    ({ letter }, index) =>
      /^[Hh]$/.test(letter ?? '') && tokens[index + 1]?.text === ':' && tokens[index + 2]?.text === 'MM',
  );
  return isMinuteMeant
    ? 'the pattern has the month after the hour, which is likely a slip: mm is the minute'
    : undefined;
}
