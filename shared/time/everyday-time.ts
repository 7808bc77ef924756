/** ISO 8601 and the other spellings of a time that can mean only one thing. */
import { OFFSET_PATTERN, type WrittenTime } from './civil.js';
import { writtenTime } from './time-pattern.js';

const { raw } = String;

const WEEKDAY = raw`(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?`;
const YEAR = raw`(?<year>\d{4})`;
const ANY_YEAR = raw`(?<year>\d{4}|\d\d)`;
const MONTH = raw`(?<month>\d\d?)`;
const MONTH_NAME = raw`(?<month>[a-z]{3,9})\.?`;
const DAY = raw`(?<day>\d\d?)(?:st|nd|rd|th)?`;
const FRACTION = raw`(?:[.,](?<fraction>\d+))?`;
const CLOCK = raw`(?<hour>\d\d?)(?:[:.](?<minute>\d\d)(?:[:.](?<second>\d\d)${FRACTION})?|(?= ?[ap]\.?m))(?: ?(?<half>[ap]\.?m\.?))?`;
// Java adds `[Europe/Berlin]` after the offset, JavaScript `(Central European Time)` and Go `CET`.
const ZONE = raw`(?: ?(?<offset>${OFFSET_PATTERN})(?:\[[^\]]+\]| \([^)]+\)| [a-z]{3,5})?| (?<zoneName>[a-z]{3,5}))?`;
const THEN_CLOCK = raw`(?:(?<gap>[T_:]|,? (?:at |- )?)${CLOCK}${ZONE}|Z)?`;

const SPELLINGS = [
  raw`${YEAR}[-/.]${MONTH}[-/.]${DAY}${THEN_CLOCK}`,
  raw`${DAY}\. ?${MONTH}\. ?${ANY_YEAR}${THEN_CLOCK}`,
  raw`(?<first>\d\d?)(?<mark>[-/])(?<next>\d\d?)\k<mark>${ANY_YEAR}${THEN_CLOCK}`,
  raw`${DAY}\.?[-/ ]?${MONTH_NAME}(?:[-/]|,? )?${ANY_YEAR}${THEN_CLOCK}`,
  raw`${MONTH_NAME}[-/ ]${DAY}(?:[-/,]|,? )${YEAR}${THEN_CLOCK}`,
  raw`${YEAR}[-/ ]${MONTH_NAME}[-/ ]${DAY}${THEN_CLOCK}`,
  raw`${MONTH_NAME} ${DAY} ${CLOCK}${ZONE} ${YEAR}`,
  raw`${YEAR}(?<month>\d\d)(?<day>\d\d)[T _-](?<hour>\d\d):?(?<minute>\d\d)(?::?(?<second>\d\d)${FRACTION})?${ZONE}`,
].map((spelling) => new RegExp(`^${WEEKDAY}${spelling}$`, 'i'));

/** No spelling is longer, so longer text costs no search. */
const TEXT_CHARS_MAX = 100;

type Parts = Record<string, string | undefined>;

function partsOf(text: string): Parts | undefined {
  if (text.length > TEXT_CHARS_MAX) return undefined;
  // Web servers put their times in brackets.
  const tidy = text.replace(/\s+/g, ' ').replace(/^\[(.*)\]$/, '$1');
  for (const spelling of SPELLINGS) {
    const parts = spelling.exec(tidy)?.groups;
    if (parts) return parts;
  }
  return undefined;
}

/** Undefined if the text is no time at all. If it could be two, returns why, and the option that settles it. */
export function readEverydayTime(text: string): WrittenTime | string | undefined {
  const parts = partsOf(text);
  if (parts?.zoneName) {
    const pattern = `a pattern that ends in '${parts.zoneName}'`;
    return `names its zone by an abbreviation, and those are not unique; set time.zone, and time.format to ${pattern}`;
  }
  return parts?.mark ? inEitherOrder(parts) : parts && writtenTime(parts);
}

/** For a date whose order does not show, such as `01/02/2024`: the patterns that it may have been written in. */
export function possiblePatterns(text: string): string[] {
  const parts = partsOf(text);
  return parts?.mark ? patternsOf(parts) : [];
}

/** In `24-01-05` the year may come first as well. */
function yearIsLast({ year = '', mark }: Parts): boolean {
  return year.length === 4 || mark === '/';
}

function patternsOf(parts: Parts): string[] {
  const y = 'y'.repeat(parts.year!.length);
  const orders = [['dd', 'MM', y], ['MM', 'dd', y], ...(yearIsLast(parts) ? [] : [[y, 'MM', 'dd']])];
  return orders.map((order) => order.join(parts.mark) + clockPattern(parts));
}

function inEitherOrder(parts: Parts): WrittenTime | string {
  const dayFirst = writtenTime({ ...parts, day: parts.first, month: parts.next });
  const monthFirst = writtenTime({ ...parts, month: parts.first, day: parts.next });
  if (yearIsLast(parts)) {
    if (Number.isNaN(dayFirst.localMs)) return monthFirst;
    if (Number.isNaN(monthFirst.localMs) || dayFirst.localMs === monthFirst.localMs) return dayFirst;
  }
  const which = yearIsLast(parts) ? 'the day or the month' : 'the day, month or year';
  const choices = patternsOf(parts).map((pattern) => `"${pattern}"`);
  return `is ambiguous: ${which} could come first; set time.format to ${choices.join(' or ')}`;
}

function clockPattern({ gap, hour, minute, second, fraction, half, offset }: Parts): string {
  const pieces = [gap?.replace(/[a-z]+/i, "'$&'"), hour && (half ? 'h' : 'HH'), minute && ':mm', second && ':ss'];
  return [...pieces, fraction && '.SSS', half && ' a', offset && ' XXX'].join('');
}
