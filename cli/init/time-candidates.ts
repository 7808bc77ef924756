/** Where a sample's event time could be: in one field, in a date and the clock beside it, or in a field for each part. */
import { everydayParts } from '../../shared/time/everyday-time.js';
import { patternOf } from '../../shared/time/date-order.js';
import { monthNumber } from '../../shared/time/civil.js';
import { doubtfulPatterns } from '../../shared/time/number-times.js';
import { areWholeWithin, type Field, TIME_NAME } from './fields.js';

export interface Candidate {
  fields: Field[];
  /** The formats to try, of which the earlier wins a tie. */
  formats: string[];
}

const UNITS = ['seconds', 'micros', 'nanos'];
const DIGIT_PATTERNS = ['yyyyMMdd', 'yyyyMMddHHmm', 'yyyyMMddHHmmss', 'yyyyMMddHH', 'yyyyMMddHHmmssSSS'];
const CLOCK =
  /^\d\d?(?::\d\d(?::\d\d(?:[.,]\d+)?)?|\.\d\d\.\d\d|(?= ?[ap]))(?: ?[ap]\.?m\.?)?(?: ?[a-z]{1,5}| ?[+-][\d:]+)?$/i;
const DURATION_NAME = /duration|elapsed|length|\b(?:lap|air|wait|response|run|total)\b/;

function mostly({ values }: Field, holds: (text: string) => boolean): boolean {
  return values.length > 0 && values.filter((value) => holds(String(value).trim())).length >= 0.7 * values.length;
}

/** The patterns that a date of three numbers may have been written in. */
export function possiblePatterns(text: string): string[] {
  const parts = everydayParts(text);
  if (!parts?.mark) return [];
  const orders = parts.year!.length === 2 ? (['dMy', 'Mdy', 'yMd'] as const) : (['dMy', 'Mdy'] as const);
  return orders.map((order) => patternOf(parts, order));
}

export function alone(field: Field, isChosen: boolean): Candidate {
  if (!field.numbers) return { fields: [field], formats: ['auto', ...UNITS] };
  const isNamed = isChosen || TIME_NAME.test(field.words);
  // Made-up milliseconds are often in the range of a spreadsheet's days.
  const mayBeDays = isNamed && (/date|day/.test(field.words) || !field.numbers.every(Number.isInteger));
  return {
    fields: [field],
    formats: [
      ...(isNamed ? [...DIGIT_PATTERNS, ...doubtfulPatterns(field.numbers)] : []),
      ...(mayBeDays ? ['spreadsheet'] : []),
      'auto',
      ...UNITS,
    ],
  };
}

export function joinedCandidates(fields: readonly Field[]): Candidate[] {
  return [...fields.flatMap((field) => withClock(field, fields)), ...fromParts(fields)];
}

/** The patterns of a field of dates without clocks, which may be none; undefined if it is no such field. */
function datePatterns(field: Field): string[] | undefined {
  if (field.numbers) {
    if (!/date|day/.test(field.words)) return undefined;
    if (mostly(field, (text) => /^\d{8}$/.test(text))) return ['yyyyMMdd'];
    return mostly(field, (text) => /^\d{6}$/.test(text)) ? ['yyMMdd'] : undefined;
  }
  const isDate = (text: string): boolean => {
    const { hour = '0', minute = '0', second = '0', half = '' } = everydayParts(text) ?? { minute: 'none' };
    return Number(hour) === (/^a/i.test(half) ? 12 : 0) && Number(minute) + Number(second) === 0;
  };
  if (!mostly(field, isDate)) return undefined;
  const first = String(field.values.find((value) => isDate(String(value).trim()))).trim();
  const mark = /^\d{4}([-/.])\d\d?\1\d\d?$/.exec(first)?.[1];
  return mark ? [`yyyy${mark}MM${mark}dd`] : possiblePatterns(first);
}

function named(fields: readonly Field[], name: RegExp, least: number, most: number): Field | undefined {
  return fields.find((field) => name.test(field.words) && areWholeWithin(field, least, most));
}

/** The clock that belongs to a date: the one that is named like it, or else the nearest after it. */
function clockBeside(date: Field, fields: readonly Field[], isClock: (field: Field) => boolean): Field | undefined {
  const at = fields.indexOf(date);
  const clocks = [...fields.slice(at + 1), ...fields.slice(0, at)].filter(
    (field) => !DURATION_NAME.test(field.words) && isClock(field),
  );
  return clocks.find(({ words }) => words === date.words.replace(/date|day/, 'time')) ?? clocks[0];
}

function textClock(date: Field, fields: readonly Field[]): Field | undefined {
  return clockBeside(date, fields, (field) => mostly(field, (text) => CLOCK.test(text)));
}

/** An hour, and the minute and second if there are any. */
function clockParts(fields: readonly Field[]): Field[] {
  const hour = named(fields, /\b(?:hour|hr|hh|hour of day)$/, 0, 24);
  const minute = hour && named(fields, /\b(?:minute|min|mm|mn)$/, 0, 59);
  const second = minute && named(fields, /\b(?:second|sec|ss)$/, 0, 60);
  return [hour, minute, second].filter((field) => field !== undefined);
}

/** As `805` or `080500`. Only its name says that such a number is a clock. */
function digitClock(date: Field, fields: readonly Field[]): { field: Field; pattern: string } | undefined {
  const names = ['time', 'hhmm', date.words.replace(/date|day/, 'time')];
  const isClock = ({ words, numbers }: Field): boolean =>
    names.includes(words) && !!numbers?.every((number) => Number.isInteger(number) && number % 100 < 60);
  const field = clockBeside(date, fields, isClock);
  if (!field) return undefined;
  const digits = Math.max(...field.values.map((value) => String(value).length));
  return { field, pattern: digits > 4 ? 'Hmmss' : digits > 2 ? 'Hmm' : 'H' };
}

function withClock(date: Field, fields: readonly Field[]): Candidate[] {
  const patterns = datePatterns(date);
  if (!patterns) return [];
  const clock = textClock(date, fields);
  if (clock) {
    const digits = date.numbers ? patterns.flatMap((pattern) => [`${pattern} HH:mm:ss`, `${pattern} HH:mm`]) : [];
    return [{ fields: [date, clock], formats: ['auto', ...digits] }];
  }
  const parts = clockParts(fields);
  const digits = parts.length > 0 ? undefined : digitClock(date, fields);
  if (parts.length === 0 && !digits) return [];
  const clockPattern = digits?.pattern ?? ['H', 'm', 's'].slice(0, parts.length).join(' ');
  const formats = patterns.map((pattern) => `${pattern} ${clockPattern}`);
  return [{ fields: [date, ...(digits ? [digits.field] : parts)], formats }];
}

function fromParts(fields: readonly Field[]): Candidate[] {
  const isMonth = (field: Field): boolean =>
    /\b(?:month|mon|mo|mnth)$/.test(field.words) && mostly(field, (text) => monthNumber(text) <= 12);
  const year = named(fields, /\b(?:year|yr|yyyy|yy)$/, 1000, 9999);
  const month = fields.find(isMonth);
  const day = named(fields, /\b(?:day|dy|dd|date|day ?of ?month)$/, 1, 31);
  if (!month) return [];
  if (!day) return year ? [{ fields: [year, month], formats: ['auto'] }] : [];
  const clock = textClock(day, fields);
  if (!year) return clock ? [{ fields: [month, day, clock], formats: ['auto', 'M d HH:mm:ss'] }] : [];
  const parts = clock ? [clock] : clockParts(fields);
  const digits = parts.length > 0 ? undefined : digitClock(day, fields);
  if (digits) return [{ fields: [year, month, day, digits.field], formats: [`yyyy M d ${digits.pattern}`] }];
  return [{ fields: [year, month, day, ...parts], formats: ['auto'] }];
}
