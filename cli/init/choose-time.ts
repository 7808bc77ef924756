/** Chooses a sample's event time by reading each candidate as a job would. It refuses to guess what is implausible. */
import type { Batch } from '../../shared/batch/batch.js';
import { valuesOf } from '../../shared/batch/column.js';
import { quoted } from '../../shared/batch/rejection.js';
import type { TimeSpec } from '../../shared/job/specs.js';
import { DAY_MS } from '../../shared/time/civil.js';
import { patternOf } from '../../shared/time/date-order.js';
import { everydayParts } from '../../shared/time/everyday-time.js';
import { NAMED_TIME_FORMATS } from '../../shared/time/parse-time.js';
import { timeColumn } from '../../worker/time/joined-time.js';
import { UsageError } from '../exit.js';
import { areWholeWithin, type Field, ID_NAME, isMostlyNumbers, TIME_NAME } from './fields.js';
import { surveyedReader } from './measure.js';
import { alone, type Candidate, joinedCandidates, possiblePatterns } from './time-candidates.js';

/** A field may hold this share of junk, and still be what most of it is. */
const JUNK_SHARE_MAX = 0.3;
/** A count from 1970 is taken for a time only if it falls in these years. */
const LIKELY_TIMES_MS = [Date.UTC(1990, 0), Date.UTC(2100, 0)] as const;
/** Numbers that no name calls a time must also be in order, and close together: many amounts are in the billions. */
const UNNAMED_SPAN_MAX_MS = 5 * 365 * DAY_MS;
const ORDERED_SHARE_MIN = 0.7;

interface Given {
  field?: string | undefined;
  format?: string | undefined;
  zone: string;
}

interface Reading {
  candidate: Candidate;
  time: TimeSpec;
  /** Those that could be read, and are plausible. */
  timesMs: number[];
  /** The formats that the sample cannot tell apart, if there are several. */
  rivals: string[];
}

export function chooseTime(batches: readonly Batch[], fields: readonly Field[], given: Given): TimeSpec {
  const records = batches.reduce((sum, { length }) => sum + length, 0);
  const isChosen = given.field !== undefined;
  const candidates = isChosen ? [chosen(fields, given.field!)] : guesses(fields);
  const readings = candidates.flatMap((candidate) => bestReading(batches, candidate, given) ?? []);
  const rank = ({ candidate: { fields }, timesMs }: Reading): number => {
    const isNamed = fields.length > 1 || TIME_NAME.test(fields[0]!.words);
    const isSparse = timesMs.length < records * (1 - JUNK_SHARE_MAX);
    const hasClock = timesMs.some((ms) => ms % DAY_MS !== 0);
    return (
      (isSparse ? 16 : 0) +
      (isNamed ? 0 : fields[0]!.numbers ? 8 : 4) +
      (hasClock ? 0 : 2) +
      (fields.length > 1 && !hasClock ? 1 : 0) +
      // A date of birth may stand before the date of the event, but only that is in order.
      (isInOrder(timesMs) ? 0 : 0.5)
    );
  };
  const best = readings.toSorted((a, b) => rank(a) - rank(b))[0];
  if (best && best.rivals.length > 1) {
    const { name, values } = best.candidate.fields[0]!;
    const flags = best.rivals.map((pattern) => `--time-format "${pattern}"`).join(' or ');
    throw new UsageError(
      `The dates in "${name}", such as ${quoted(values[0])}, can be read in more than one order. Add ${flags}.`,
    );
  }
  if (best) return { ...best.time, zone: given.zone };

  const counting = isChosen ? candidates[0]!.fields : fields.filter(countsMilliseconds);
  const isUsable = given.format === undefined && (!isChosen || counting.length === 1) && counting[0]?.numbers;
  if (isUsable) return { field: counting[0]!.name, format: 'auto', zone: given.zone };
  throw new UsageError(
    `Found no event time among the fields ${namesOf(fields)}. Say where and how it is written, with --time-field and --time-format.`,
  );
}

function namesOf(fields: readonly Field[]): string {
  return fields.map(({ name }) => name).join(', ');
}

/** One name, or several with commas between them. */
function chosen(fields: readonly Field[], given: string): Candidate {
  const names = fields.some(({ name }) => name === given) ? [given] : given.split(',').map((name) => name.trim());
  const found = names.map((wanted) => {
    const field = fields.find(({ name }) => name === wanted);
    if (!field) throw new UsageError(`There is no field "${wanted}", only ${namesOf(fields)}.`);
    return field;
  });
  if (found.length === 1) return alone(found[0]!, true);
  const known = joinedCandidates(found).find((candidate) => namesOf(candidate.fields) === namesOf(found));
  return known ?? { fields: found, formats: ['auto'] };
}

/** A time that stands whole in one field comes first, and so wins a tie. */
function guesses(fields: readonly Field[]): Candidate[] {
  const single = fields.filter(({ numbers, words }) => !(numbers && ID_NAME.test(words)));
  return [...single.map((field) => alone(field, false)), ...joinedCandidates(fields)];
}

function bestReading(batches: readonly Batch[], candidate: Candidate, given: Given): Reading | undefined {
  const names = candidate.fields.map(({ name }) => name);
  const field = names.length > 1 ? names : names[0]!;
  const read = (format: string): Reading => {
    const time = { field, format, zone: 'UTC' };
    const reader = surveyedReader(time, batches, () => {});
    const timesMs = batches.flatMap((batch) => [...reader.read(batch).column.values]).filter((ms) => !Number.isNaN(ms));
    const isCount =
      names.length === 1 &&
      NAMED_TIME_FORMATS.includes(format) &&
      (format !== 'auto' || isMostlyNumbers(candidate.fields[0]!));
    const isLikely = (ms: number): boolean => ms >= LIKELY_TIMES_MS[0] && ms <= LIKELY_TIMES_MS[1];
    const isDate = (ms: number): boolean => ms >= Date.UTC(1800, 0) && ms <= LIKELY_TIMES_MS[1];
    const holds = isCount ? isLikely : candidate.fields[0]!.numbers ? isDate : () => true;
    return { candidate, time, timesMs: given.format ? timesMs : timesMs.filter(holds), rivals: [] };
  };
  if (given.format !== undefined) return [read(given.format)].find(({ timesMs }) => timesMs.length > 0);

  const auto = { field, format: 'auto', zone: 'UTC' };
  const texts = batches
    .flatMap((batch) => valuesOf(timeColumn(batch, auto)))
    .filter((value) => value !== null && value !== undefined);
  const ordered = texts
    .filter((value) => typeof value === 'string')
    .map((text) => text.trim())
    .find((text) => possiblePatterns(text).length > 0);
  const readings = [...candidate.formats, ...(ordered ? possiblePatterns(ordered) : [])].map(read);
  const most = Math.max(...readings.map(({ timesMs }) => timesMs.length));
  const best = readings.filter(({ timesMs }) => timesMs.length === most);
  if (!(most > 0 && most >= texts.length * (1 - JUNK_SHARE_MAX))) return undefined;
  if (names.length === 1 && given.field === undefined && !isPlausible(best[0]!)) return undefined;
  if (best[0]!.time.format !== 'auto') {
    const rivals = best.filter(({ time }) => !NAMED_TIME_FORMATS.includes(time.format));
    const differ = rivals.some(({ timesMs }) => timesMs.join() !== best[0]!.timesMs.join());
    return { ...best[0]!, rivals: differ ? rivals.map(({ time }) => time.format) : [] };
  }
  // Other files of the job may have no date that shows the order, so it is written down.
  let isDoubted = false;
  const { order } = surveyedReader(auto, batches, () => (isDoubted = true)).judgement.dates ?? {};
  const pattern = ordered && order && order !== 'mixed' && !isDoubted && patternOf(everydayParts(ordered)!, order);
  return best.find(({ time }) => time.format === pattern) ?? best[0];
}

function risingShare(numbers: readonly number[]): number {
  return numbers.filter((number, index) => index === 0 || number >= numbers[index - 1]!).length / numbers.length;
}

function isInOrder(timesMs: readonly number[]): boolean {
  return Math.max(risingShare(timesMs), risingShare(timesMs.toReversed())) >= ORDERED_SHARE_MIN;
}

function isPlausible({ candidate, timesMs }: Reading): boolean {
  const field = candidate.fields[0]!;
  if (!isMostlyNumbers(field) || TIME_NAME.test(field.words)) return true;
  const [earliestMs, latestMs] = [Math.min(...timesMs), Math.max(...timesMs)];
  return isInOrder(timesMs) && latestMs - earliestMs <= UNNAMED_SPAN_MAX_MS && latestMs <= Date.now() + DAY_MS;
}

/** Made-up data often counts from 0. A day of the month, a year, a clock or a duration must not pass for that. */
function countsMilliseconds(field: Field): boolean {
  const { words, numbers } = field;
  if (!numbers?.every((number) => Math.abs(number) < 1e9) || areWholeWithin(field, 1900, 2100)) return false;
  if (/\b(?:ts|timestamp|event ?time)(?: ms| millis)?$/.test(words)) return true;
  const isBeyondClocks = Math.max(...numbers) > 2400 && numbers.every(Number.isInteger);
  return /^(?:t|time|at)(?: ms| millis)?$/.test(words) && isBeyondClocks && risingShare(numbers) >= ORDERED_SHARE_MIN;
}
