/** Reads a batch's time field as epoch milliseconds. Numbers and ISO text never become strings. */
import type { Batch } from '../../shared/batch/batch.js';
import {
  type Column,
  type NumberColumn,
  numberColumn,
  type TextColumn,
  valueAt,
  valuesOf,
} from '../../shared/batch/column.js';
import { scanNumber } from '../../shared/batch/numbers.js';
import type { Evaluated, RowFailure } from '../../shared/batch/rejection.js';
import { spelledNumber } from '../../shared/batch/spelled-number.js';
import type { TimeSpec } from '../../shared/job/specs.js';
import { everydayParts } from '../../shared/time/everyday-time.js';
import { SECONDS_LIKE_MAX, SMALL_NUMBER_MAX } from '../../shared/time/number-times.js';
import { createTimeParser, EXACT_CHARS_MAX, type TimeParser } from '../../shared/time/parse-time.js';
import {
  type JudgeContext,
  type Judgement,
  TimeJudge,
  type Verdict,
  verdictOnNumbers,
} from '../../shared/time/time-judge.js';
import { EVENT_TIME_MAX_MS } from '../../shared/time/watermark.js';
import { timeColumn } from './joined-time.js';
import { scanIsoTime } from './scan-time.js';

const SMALL_AMONG_REAL =
  'has small numbers among real times, and they are read as milliseconds of 1970. If that is meant, set time.format to millis';

/** One partition's times, which are judged as a column. */
export class TimeReader {
  readonly #spec: TimeSpec;
  readonly #subject: string;
  readonly #judge: TimeJudge;
  #parser: TimeParser;

  constructor(spec: TimeSpec, { nowMs, warn }: Omit<JudgeContext, 'year'>, saved?: Judgement) {
    this.#spec = spec;
    const names = [spec.field].flat().map((name) => `"${name}"`);
    this.#subject = names.length > 1 ? `time in the fields ${names.join(', ')}` : `time field ${names[0]}`;
    this.#judge = new TimeJudge(
      { year: spec.year, nowMs, warn: (doubt) => warn(`The ${this.#subject} ${doubt}.`) },
      saved,
    );
    this.#parser = createTimeParser(spec, this.#judge);
  }

  get judgement(): Judgement {
    return this.#judge.judgement;
  }

  adopt(verdict: Verdict): void {
    this.#judge.adopt(verdict);
    this.#parser = createTimeParser(this.#spec, this.#judge);
  }

  read(batch: Batch): Evaluated<NumberColumn> {
    const { format } = this.#spec;
    const isAuto = format === 'auto';
    const column = timeColumn(batch, this.#spec);
    if (isAuto && !this.judgement.numbers) this.#judgeByFirstTime(column, batch.length);
    const { numbers } = this.judgement;
    const readsMillis = isAuto ? numbers === 'epoch' : format === 'millis';
    if (column.kind === 'number' && readsMillis && arePlainMillis(column.values)) return { column, failures: [] };

    const parser = this.#parser;
    const times = new Float64Array(batch.length);
    if (column.kind === 'text') scanText(column, times, parser, isAuto);
    else if (column.kind === 'number') convertNumbers(column.values, times, parser);
    else convertValues(valuesOf(column), times, parser, isAuto);
    const failures = parseTheRest(column, times, parser, `the ${this.#subject}`);
    if (isAuto && (numbers === 'epoch' ? hasSmallNumber(column, times) : numbers === 'small' && hasRealTime(times)))
      this.#judge.adopt({ judgement: {}, doubt: SMALL_AMONG_REAL });
    return { column: numberColumn(times), failures };
  }

  #judgeByFirstTime(column: Column, length: number): void {
    for (let row = 0; row < length && !this.judgement.numbers; row++) {
      const value = valueAt(column, row);
      const number = numberIn(value);
      if (number !== undefined) this.adopt(verdictOnNumbers([number]));
      else if (value instanceof Date || (typeof value === 'string' && everydayParts(value.trim())))
        this.adopt({ judgement: { numbers: 'epoch' } });
    }
  }
}

function numberIn(value: unknown): number | undefined {
  return ['number', 'string', 'bigint'].includes(typeof value) ? spelledNumber(String(value)) : undefined;
}

function hasSmallNumber(column: Column, times: Float64Array): boolean {
  for (let row = 0; row < times.length; row++) {
    if (Math.abs(times[row]!) < SMALL_NUMBER_MAX && numberIn(valueAt(column, row)) !== undefined) return true;
  }
  return false;
}

/** From 1973 on. No count from 0 gets that far. */
function hasRealTime(times: Float64Array): boolean {
  for (let row = 0; row < times.length; row++) if (times[row]! > 10 * SECONDS_LIKE_MAX) return true;
  return false;
}

/** Whole, in range, and too large to be taken for seconds: the usual column, which serves as it is. */
function arePlainMillis(values: Float64Array): boolean {
  for (let row = 0; row < values.length; row++) {
    const value = values[row]!;
    if (!(value > SECONDS_LIKE_MAX && value <= EVENT_TIME_MAX_MS && value === Math.floor(value))) return false;
  }
  return true;
}

// The three loops leave NaN where they cannot tell.

function scanText({ bytes, starts, ends }: TextColumn, times: Float64Array, parser: TimeParser, iso: boolean): void {
  for (let row = 0; row < times.length; row++) {
    const start = starts[row]!;
    const end = ends[row]!;
    const number = start === end || end - start > EXACT_CHARS_MAX ? NaN : scanNumber(bytes, start, end, false);
    times[row] = iso && Number.isNaN(number) ? scanIsoTime(bytes, start, end, parser.zone) : parser.ofNumber(number);
  }
}

function convertNumbers(values: Float64Array, times: Float64Array, parser: TimeParser): void {
  for (let row = 0; row < times.length; row++) times[row] = parser.ofNumber(values[row]!);
}

const scratch = new Uint8Array(40);

function convertValues(values: readonly unknown[], times: Float64Array, parser: TimeParser, iso: boolean): void {
  for (let row = 0; row < times.length; row++) {
    const value = values[row];
    if (iso && typeof value === 'string' && value.length <= scratch.length) {
      for (let at = 0; at < value.length; at++) scratch[at] = Math.min(value.charCodeAt(at), 0xff);
      times[row] = scanIsoTime(scratch, 0, value.length, parser.zone);
    } else {
      times[row] = typeof value === 'number' ? parser.ofNumber(value) : NaN;
    }
  }
}

function parseTheRest(column: Column, times: Float64Array, parser: TimeParser, subject: string): RowFailure[] {
  const failures: RowFailure[] = [];
  // Neighbours often have the same time, as in a log that counts in seconds.
  let previous: unknown = NaN;
  let result: number | string = NaN;
  for (let row = 0; row < times.length; row++) {
    if (!Number.isNaN(times[row])) continue;
    const value = valueAt(column, row);
    if (value !== previous) result = parser.parse(value, column.kind === 'text' ? column.notation : undefined);
    previous = value;
    if (typeof result === 'number') times[row] = result;
    else failures.push({ row, reason: `${subject} ${result}` });
  }
  return failures;
}
