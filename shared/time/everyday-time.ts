/** ISO 8601 and the other spellings of a time that need no pattern. */
import { OFFSET_PATTERN, type TimeParts } from './civil.js';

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
  raw`(?<first>\d\d?)(?<mark>\.) ?(?<next>\d\d?)\. ?${ANY_YEAR}${THEN_CLOCK}`,
  raw`(?<first>\d\d?)(?<mark>[-/])(?<next>\d\d?)\k<mark>${ANY_YEAR}${THEN_CLOCK}`,
  // With no year. It comes first, or the hour of `5 Jan 08:00:00` would be taken for one.
  raw`${DAY}\.?[- ]${MONTH_NAME},? (?=\d\d?:\d\d(?!:\d\d:))${CLOCK}${ZONE}`,
  raw`${DAY}\.?[-/ ]?${MONTH_NAME}(?:[-/]|,? )?${ANY_YEAR}${THEN_CLOCK}`,
  raw`${MONTH_NAME}[-/ ]${DAY}(?:[-/,]|,? )${YEAR}${THEN_CLOCK}`,
  raw`${YEAR}[-/ ]${MONTH_NAME}[-/ ]${DAY}${THEN_CLOCK}`,
  raw`${MONTH_NAME} ${DAY} ${CLOCK}${ZONE}(?: ${YEAR})?`,
  raw`${YEAR}(?<month>\d\d)(?<day>\d\d)[T _-](?<hour>\d\d):?(?<minute>\d\d)(?::?(?<second>\d\d)${FRACTION})?${ZONE}`,
].map((spelling) => new RegExp(`^${WEEKDAY}${spelling}$`, 'i'));

/** No spelling is longer, so longer text costs no search. */
const TEXT_CHARS_MAX = 100;

/** Undefined if the text is no time at all. */
export function everydayParts(text: string): TimeParts | undefined {
  if (text.length > TEXT_CHARS_MAX) return undefined;
  // Web servers put their times in brackets.
  const tidy = text.replace(/\s+/g, ' ').replace(/^\[(.*)\]$/, '$1');
  for (const spelling of SPELLINGS) {
    const parts = spelling.exec(tidy)?.groups;
    if (parts) return parts;
  }
  return undefined;
}
