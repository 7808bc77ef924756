import { expect, test } from 'vitest';
import { Batch } from '../../shared/batch/batch.js';
import { numericColumn, selectColumn, valueColumn, valuesOf } from '../../shared/batch/column.js';
import { concatColumns } from '../../shared/batch/concat.js';
import { parseExact } from '../../shared/batch/numeric.js';
import { overTheWire } from '../../test/support/aggregates.js';
import { ByteWriter } from '../formats/text/byte-writer.js';
import { CsvWriter } from '../formats/text/csv/write-csv.js';
import { writeJson } from '../formats/text/json/write-json.js';
import { encodeKeys } from '../state/key-bytes.js';
import { KeyRouter } from '../state/key-routing.js';
import { KeyTable } from '../state/key-table.js';
import { loadKeyGroup, saveKeyGroups } from '../state/saved-state.js';

function keysOf(column, length) {
  const { bytes, starts, ends } = encodeKeys([column], length, []);
  return [
    Array.from(starts, (start, row) => bytes.toString('hex', start, ends[row])),
    new KeyRouter(128).groupsOf([column], length),
  ];
}

function textsOf(column, length) {
  const csv = new CsvWriter({ delimiter: ',' });
  return [writeJson, csv.write.bind(csv)].map((write) => {
    const out = new ByteWriter(64);
    write(Batch.ofColumns(length, [['x', column]]), out, new Uint32Array(length));
    return Buffer.from(out.bytes).toString('utf8', 0, out.size);
  });
}

/** Each row is saved under its number as a key. */
function restored(column, length) {
  const table = new KeyTable();
  const keys = table.idsOf(encodeKeys([valueColumn(Array.from({ length }, (_, row) => row))], length, [])).slice();
  for (const key of keys) table.retain(key);
  const values = [];
  for (const state of saveKeyGroups(table, 2, new Map([['rows', { keys, columns: [column] }]])).values()) {
    const entries = loadKeyGroup(table, state, undefined).get('rows');
    expect(entries.columns[0].kind).toBe('exact');
    valuesOf(table.columnOf(entries.keys)).forEach((row, entry) => (values[row] = valuesOf(entries.columns[0])[entry]));
  }
  return values;
}

test.each([[[7, null, '-9223372036854775808', '1780000000000000002']], [[-0.05, null, 3, '12345678901234567.89']]])(
  'an exact column of %j is those values, wherever it goes',
  (values) => {
    const column = numericColumn(values.map((value) => (value === null ? NaN : parseExact(String(value)))));
    expect(column.kind).toBe('exact');
    expect(valuesOf(selectColumn(column, Uint32Array.of(1, 3)))).toEqual([null, values[3]]);
    expect(valuesOf(overTheWire([column], 4)[0])).toEqual(values);
    expect(restored(column, 4)).toEqual(values);
    const joined = concatColumns([numericColumn([1]), column]);
    expect([joined.kind, valuesOf(joined)]).toEqual(['exact', [1, ...values]]);
    expect(keysOf(column, 4)).toEqual(keysOf(valueColumn(values), 4));
    expect(textsOf(column, 4)).toEqual(textsOf(valueColumn(values), 4));
  },
);
