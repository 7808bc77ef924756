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
import type { TimeSpec } from '../../shared/job/specs.js';
import { createTimeParser, SECONDS_LIKE_MAX, type TimeParser } from '../../shared/time/parse-time.js';
import { EVENT_TIME_MAX_MS } from '../../shared/time/watermark.js';
import { scanIsoTime } from './scan-time.js';

export function createTimeReader(spec: TimeSpec): (batch: Batch) => Evaluated<NumberColumn> {
  const parser = createTimeParser(spec);
  const readsIso = spec.format === 'auto';
  const readsMillis = readsIso || spec.format === 'millis';
  return (batch) => {
    const column = batch.column(spec.field);
    if (column.kind === 'number' && readsMillis && arePlainMillis(column.values)) return { column, failures: [] };
    const times = new Float64Array(batch.length);
    if (column.kind === 'text') scanText(column, times, parser, readsIso);
    else if (column.kind === 'number') convertNumbers(column.values, times, parser);
    else convertValues(valuesOf(column), times, parser, readsIso);
    return { column: numberColumn(times), failures: parseTheRest(column, times, parser, spec.field) };
  };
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
    const number = start === end ? NaN : scanNumber(bytes, start, end, false);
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

function parseTheRest(column: Column, times: Float64Array, parser: TimeParser, field: string): RowFailure[] {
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
    else failures.push({ row, reason: `the time field "${field}" ${result}` });
  }
  return failures;
}
