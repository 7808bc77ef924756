/** Guesses what a sample's fields are for: the event time, a key, and something to add up. */
import type { Batch } from '../../shared/batch/batch.js';
import { valuesOf } from '../../shared/batch/column.js';
import { toNumbers } from '../../shared/batch/numbers.js';
import { spelledNumber } from '../../shared/batch/spelled-number.js';
import { quoted } from '../../shared/batch/rejection.js';
import type { TimeSpec } from '../../shared/job/specs.js';
import { possiblePatterns } from '../../shared/time/everyday-time.js';
import { createTimeParser } from '../../shared/time/parse-time.js';
import { UsageError } from '../exit.js';

/** Spread over the sample, so that dates which look alike at its start can be told apart. */
const VALUES_MAX = 2000;
const FIELDS_MAX = 200;
/** A field may hold this share of junk, and still be what most of it is. */
const JUNK_SHARE_MAX = 0.3;
const LIKELY_TIMES_MS = [Date.UTC(1990, 0), Date.UTC(2100, 0)] as const;
const UNITS = ['auto', 'seconds', 'micros', 'nanos'];

const TIME_NAME = /time|date|stamp|\b(?:ts|t|at|when|epoch|created|day)\b/;
const ID_NAME = /\b(?:id|key|code|zip|no|number|index)\b/;

export interface Field {
  name: string;
  /** Some of them, none null. */
  values: unknown[];
  isNumeric: boolean;
}

/** `userId` and `USER_ID` become `user id`. */
function words(name: string): string {
  return name.replace(/([a-z])(?=[A-Z])|_/g, '$1 ').toLowerCase();
}

export function fieldsOf(batches: readonly Batch[]): Field[] {
  const step = Math.ceil(batches.reduce((sum, { length }) => sum + length, 0) / VALUES_MAX);
  const thinned = batches.map((batch) =>
    batch.select(Uint32Array.from({ length: Math.ceil(batch.length / step) }, (_, index) => index * step)),
  );
  const names = new Set(thinned.flatMap((batch) => batch.records().flatMap((record) => Object.keys(record as object))));
  // In a job, such a name would be taken for a secret.
  const usable = [...names].filter((name) => name !== '' && !name.includes('${')).slice(0, FIELDS_MAX);
  return usable.map((name) => {
    const columns = thinned.map((batch) => batch.column(name));
    const values = columns.flatMap(valuesOf).filter((value) => value !== null && value !== undefined);
    const isNumeric = values.length > 0 && columns.every((column) => toNumbers(column, name).failures.length === 0);
    return { name, values, isNumeric };
  });
}

/** The formats that read the field best. More than one if the sample cannot tell them apart. */
function timeFormatsOf({ name, values }: Field, isChosen: boolean): string[] {
  const countIn = (format: string, isLikely: (ms: number, value: unknown) => boolean): number => {
    const parser = createTimeParser({ format, zone: 'UTC' });
    return values.filter((value) => {
      const ms = parser.parse(value);
      return typeof ms === 'number' && isLikely(ms, value);
    }).length;
  };
  const isNumber = (value: unknown): boolean => spelledNumber(String(value)) !== undefined;
  const isRecent = (ms: number, value: unknown): boolean =>
    !isNumber(value) || (ms >= LIKELY_TIMES_MS[0] && ms <= LIKELY_TIMES_MS[1]);
  const isEnough = (count: number): boolean => count > 0 && count >= values.length * (1 - JUNK_SHARE_MAX);

  const hasTimeName = isChosen || TIME_NAME.test(words(name));
  const patterns = values.map((value) => possiblePatterns(String(value))).find((found) => found.length > 0) ?? [];
  const candidates = [...UNITS, ...patterns, ...(hasTimeName ? ['yyyyMMdd', 'yyyyMMddHHmmss', 'spreadsheet'] : [])];
  const counts = candidates.map((format) => countIn(format, isRecent));
  const most = Math.max(...counts);
  const best = candidates.filter((_, index) => counts[index] === most);
  if (isEnough(most)) return best.includes('auto') ? ['auto'] : best;
  // Made-up data often counts from 0.
  return hasTimeName && isEnough(countIn('auto', () => true)) ? ['auto'] : [];
}

export function chooseTime(
  fields: readonly Field[],
  given: { field?: string | undefined; format?: string | undefined; zone: string },
): TimeSpec {
  const names = fields.map(({ name }) => name).join(', ');
  const candidates = given.field === undefined ? fields : fields.filter(({ name }) => name === given.field);
  if (candidates.length === 0) throw new UsageError(`There is no field "${given.field}", only ${names}.`);

  const rank = ({ name, isNumeric }: Field): number => (TIME_NAME.test(words(name)) ? 0 : isNumeric ? 2 : 1);
  const { format, zone } = given;
  const parser = format === undefined ? undefined : createTimeParser({ format, zone });
  for (const field of candidates.toSorted((a, b) => rank(a) - rank(b))) {
    if (parser) {
      if (field.values.some((value) => typeof parser.parse(value) === 'number'))
        return { field: field.name, format: format!, zone };
      continue;
    }
    if (given.field === undefined && field.isNumeric && ID_NAME.test(words(field.name))) continue;
    const formats = timeFormatsOf(field, given.field !== undefined);
    if (formats.length === 1) return { field: field.name, format: formats[0]!, zone };
    if (formats.length === 0) continue;
    const flags = formats.map((pattern) => `--time-format "${pattern}"`).join(' or ');
    throw new UsageError(
      `The dates in "${field.name}", such as ${quoted(field.values[0])}, can be read in more than one order. Add ${flags}.`,
    );
  }
  throw new UsageError(
    `Found no event time among the fields ${names}. Say where and how it is written, with --time-field and --time-format.`,
  );
}

/** The field whose values repeat, text before numbers. */
export function chooseKey(fields: readonly Field[]): string | undefined {
  const repeating = fields.filter(({ values }) => {
    const distinct = new Set(values).size;
    return distinct > 1 && distinct < values.length * 0.9 && values.every((value) => typeof value !== 'object');
  });
  return (repeating.find(({ isNumeric }) => !isNumeric) ?? repeating.find(({ name }) => ID_NAME.test(words(name))))
    ?.name;
}

export function chooseMeasure(fields: readonly Field[]): string | undefined {
  return fields.find(({ name, isNumeric }) => isNumeric && !ID_NAME.test(words(name)) && !TIME_NAME.test(words(name)))
    ?.name;
}
