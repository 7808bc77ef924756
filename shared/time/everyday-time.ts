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
const THEN_CLOCK = raw`(?:(?:[T_:]|,? (?:at |- )?)${CLOCK}${ZONE}|Z)?`;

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

/** Undefined if the text is no time at all. If it could be two, returns why, and the option that settles it. */
export function readEverydayTime(text: string): WrittenTime | string | undefined {
  if (text.length > TEXT_CHARS_MAX) return undefined;
  // Web servers put their times in brackets.
  const tidy = text.replace(/\s+/g, ' ').replace(/^\[(.*)\]$/, '$1');
  for (const spelling of SPELLINGS) {
    const parts = spelling.exec(tidy)?.groups;
    if (!parts) continue;
    if (parts.zoneName) {
      const pattern = `a pattern that ends in '${parts.zoneName}'`;
      return `names its zone by an abbreviation, and those are not unique; set time.zone, and time.format to ${pattern}`;
    }
    return parts.mark ? inEitherOrder(parts) : writtenTime(parts);
  }
  return undefined;
}

function inEitherOrder(parts: Record<string, string | undefined>): WrittenTime | string {
  const { first, next, mark, year = '' } = parts;
  const dayFirst = writtenTime({ ...parts, day: first, month: next });
  const monthFirst = writtenTime({ ...parts, month: first, day: next });
  const [canBeDayFirst, canBeMonthFirst] = [dayFirst, monthFirst].map(({ localMs }) => !Number.isNaN(localMs));
  // In `24-01-05` the year may come first as well.
  const yearIsClear = year.length === 4 || mark === '/';
  const orderIsClear = !canBeDayFirst || !canBeMonthFirst || dayFirst.localMs === monthFirst.localMs;
  if (yearIsClear && orderIsClear) return canBeDayFirst ? dayFirst : monthFirst;

  const pattern = (...order: string[]): string => `"${order.join(mark)}${clockPattern(parts)}"`;
  const y = 'y'.repeat(year.length);
  const choices = `${pattern('dd', 'MM', y)} or ${pattern('MM', 'dd', y)}`;
  if (yearIsClear) return `is ambiguous: the day or the month could come first; set time.format to ${choices}`;
  return `is ambiguous: the day, month or year could come first; set time.format to ${pattern(y, 'MM', 'dd')}, ${choices}`;
}

function clockPattern({ hour, minute, second, fraction, half, offset }: Record<string, string | undefined>): string {
  const pieces = [hour && (half ? ' h' : ' HH'), minute && ':mm', second && ':ss', fraction && '.SSS', half && ' a'];
  return [...pieces, offset && ' XXX'].join('');
}
