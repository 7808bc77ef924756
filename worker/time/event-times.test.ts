import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Batch } from '../../shared/batch/batch.js';
import { numberColumn, valueColumn } from '../../shared/batch/column.js';
import { createTimeParser } from '../../shared/time/parse-time.js';
import { TimeJudge } from '../../shared/time/time-judge.js';
import { textColumn } from '../../test/support/decode.js';
import { TimeReader } from './event-times.js';

const CONTEXT = { nowMs: () => Date.parse('2025-06-01'), warn() {} };

function read(spec, length, column, judgement = undefined) {
  const reader = new TimeReader(spec, CONTEXT, judgement);
  const { column: times, failures } = reader.read(Batch.ofColumns(length, [['ts', column]]));
  const results = [...times.values];
  for (const { row, reason } of failures) results[row] = reason.replace('the time field "ts" ', '');
  return results;
}

test('a time that is null or in seconds fails its row alone', () => {
  const column = numberColumn(Float64Array.of(NaN, 5.5, 1790820682));
  const results = read({ field: 'ts', format: 'auto', zone: 'UTC' }, 3, column);
  expect(results).toEqual(['is empty', 5, expect.stringContaining('seconds')]);
});

test('seconds may have the decimal comma of their file', () => {
  const column = { ...textColumn(['1790820682,25']), notation: 'likely comma' };
  expect(read({ field: 'ts', format: 'seconds', zone: 'UTC' }, 1, column)).toEqual([1790820682250]);
});

test('fuzzing: the byte scanners agree with the time parser, on damaged text too', () => {
  const dates = fc.date({ min: new Date('1960-01-01'), max: new Date('1975-01-01'), noInvalidDate: true });
  const ends = fc.constantFrom('', 'Z', '+01:00', '-0930', '+01', '456Z');
  const iso = fc
    .tuple(dates, fc.constantFrom(10, 16, 19, 21, 23), ends)
    .map(([date, length, end]) => date.toISOString().slice(0, length) + end);
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(1), fc.constantFrom('', ...'0369-/:. TZ+é')), { maxLength: 2 });
  const text = fc
    .tuple(fc.oneof(iso, iso, fc.maxSafeInteger().map(String), fc.nat().map(String)), edits)
    .map(([written, changes]) => {
      const characters = [...written];
      for (const [at, removed, added] of changes) characters.splice(at % characters.length, removed, added);
      return characters.join('');
    });
  const specs = fc.constantFrom(
    ...['auto', 'auto', 'seconds', 'micros', 'nanos', 'yyyyMMdd'].map((format, index) => ({
      field: 'ts',
      format,
      zone: index ? 'UTC' : '+05:45',
    })),
  );
  const property = fc.property(fc.array(fc.option(text), { maxLength: 20 }), specs, (texts, spec) => {
    const judgement = { numbers: 'epoch' };
    const parser = createTimeParser(spec, new TimeJudge(CONTEXT, judgement));
    const expected = texts.map((one) => parser.parse(one));
    expect(read(spec, texts.length, textColumn(texts), judgement)).toEqual(expected);
    expect(read(spec, texts.length, valueColumn(texts), judgement)).toEqual(expected);
  });
  fc.assert(property, { seed: 7, numRuns: 2000 });
});
