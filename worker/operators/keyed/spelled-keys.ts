/** Where two streams meet by key, a number goes by its plain spelling, so that 7 in JSON is the same key as "7" in CSV. */
import { type Column, NULL_TEXT, textColumn, valueColumn, valuesOf } from '../../../shared/batch/column.js';
import { ByteWriter, NUMBER_BYTES_MAX } from '../../formats/text/byte-writer.js';

/** The same column if it has no numbers. */
export function withNumbersSpelled(column: Column): Column {
  if (column.kind === 'text') return column;
  if (column.kind === 'number') return spellAll(column.values);
  const values = valuesOf(column);
  return values.some(isNumber) ? valueColumn(values.map(spell)) : column;
}

function isNumber(value: unknown): value is number | bigint {
  return typeof value === 'number' || typeof value === 'bigint';
}

function spell(value: unknown): unknown {
  return isNumber(value) && !Number.isNaN(value) ? String(value) : value;
}

function spellAll(numbers: Float64Array): Column {
  const writer = new ByteWriter(8 * numbers.length);
  const starts = new Int32Array(numbers.length);
  const ends = new Int32Array(numbers.length);
  for (let row = 0; row < numbers.length; row++) {
    const isNull = Number.isNaN(numbers[row]);
    starts[row] = isNull ? NULL_TEXT : writer.size;
    writer.reserve(NUMBER_BYTES_MAX);
    if (!isNull) writer.number(numbers[row]!);
    ends[row] = isNull ? NULL_TEXT : writer.size;
  }
  return textColumn(writer.finish(), starts, ends);
}
