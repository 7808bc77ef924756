/** Steps that call a function on each record. One that throws rejects that record alone. */
import { Batch, BATCH_ROWS_TARGET } from '../../../shared/batch/batch.js';
import { asNumbers, type Column, numberColumn, valueColumn } from '../../../shared/batch/column.js';
import { type RowFailure, setAside } from '../../../shared/batch/rejection.js';
import { RECORD_COLUMN } from '../../../shared/job/code.js';
import type { FunctionNode } from '../../../shared/job/plan.js';
import { appendRecords, checkNotAsync, checkReturned } from '../../code/node-code.js';
import type { NodeCode } from '../../contracts/code.js';
import type { SubtaskContext } from '../../contracts/context.js';
import type { Effect, Operator } from '../../contracts/operator.js';
import { IntList } from '../../state/lists.js';
import { createMapAsync } from './map-async.js';
import { splitBefore, spread, without } from './spread.js';

export function createFunctionStep(node: FunctionNode, context: SubtaskContext): Operator {
  const code = context.code.of(node.id);
  switch (node.call) {
    case 'map':
      return { process: (batch) => map(batch, code) };
    case 'filter':
      return { process: (batch) => filter(batch, code) };
    case 'flatMap':
      return { process: (batch) => flatMap(batch, code) };
    case 'keyBy':
      return { process: (batch) => keyBy(batch, code, node.keepRecords) };
    case 'mapAsync':
      return createMapAsync(node, code, context);
  }
}

function* map(batch: Batch, code: NodeCode): Iterable<Effect> {
  const transform = code.functions.call!;
  const failures: RowFailure[] = [];
  const mapped = callOnEach(batch.records(), transform, (value) => checkReturned(value, 'map'), code, failures);
  yield* without(failures, batch, Batch.ofRecords(mapped, batch));
}

function* filter(batch: Batch, code: NodeCode): Iterable<Effect> {
  const records = batch.records();
  const failures: RowFailure[] = [];
  const holds = callOnEach(records, code.functions.call!, (value) => checkNotAsync(value, 'filter'), code, failures);
  if (failures.length > 0) yield { rejected: setAside(batch, failures).rejected };
  yield { out: Batch.ofRecords(records, batch).select(rowsWhere(holds)) };
}

function* flatMap(whole: Batch, code: NodeCode): Iterable<Effect> {
  // A batch's records may each become many, so what they make leaves a batch at a time.
  for (let rest: Batch | undefined = Batch.ofRecords(whole.records(), whole); rest;) {
    const { records, origins, failures, used } = expand(rest.records(), code);
    const [done, next] = splitBefore(rest, used);
    if (failures.length > 0) yield { rejected: setAside(done, failures).rejected };
    yield { out: spread(done, records, origins) };
    rest = next;
  }
}

function expand(
  inputs: readonly unknown[],
  code: NodeCode,
): { records: unknown[]; origins: IntList; failures: RowFailure[]; used: number } {
  const call = code.functions.call!;
  const records: unknown[] = [];
  const origins = new IntList();
  const failures: RowFailure[] = [];
  let row = 0;
  for (; row < inputs.length && records.length < 4 * BATCH_ROWS_TARGET; row++) {
    try {
      appendRecords(records, call(inputs[row]), 'flatMap');
      while (origins.length < records.length) origins.push(row);
    } catch (error) {
      records.length = origins.length;
      failures.push({ row, reason: code.reason(error) });
    }
  }
  return { records, origins, failures, used: row };
}

function* keyBy(batch: Batch, code: NodeCode, keepRecords: boolean): Iterable<Effect> {
  const records = batch.records();
  const failures: RowFailure[] = [];
  const columns = code.functions.columns!.map(({ name, isKey, of }): [string, Column] => {
    const values = callOnEach(records, of, (value) => checkNotAsync(value, isKey ? 'keyBy' : name), code, failures);
    return [name, (isKey && asText(values)) || asColumn(values)];
  });
  if (keepRecords) columns.push([RECORD_COLUMN, valueColumn(records)]);
  yield* without(failures, batch, Batch.ofColumns(batch.length, columns, batch));
}

/** Keys are hashed, sent and stored as bytes, so the usual ones, in ASCII, become bytes once and all together. */
function asText(values: unknown[]): Column | undefined {
  const offsets = offsetsOf(values);
  const bytes = offsets && Buffer.from(values.join(''));
  if (!bytes || bytes.length !== offsets[values.length]) return undefined;
  return { kind: 'text', bytes, starts: offsets.subarray(0, -1), ends: offsets.subarray(1) };
}

/** Where each would start if they were joined, and where the last would end. Undefined unless all are strings. */
function offsetsOf(values: unknown[]): Int32Array | undefined {
  const offsets = new Int32Array(values.length + 1);
  for (let row = 0, end = 0; row < values.length; row++) {
    const value = values[row];
    if (typeof value !== 'string') return undefined;
    offsets[row + 1] = end += value.length;
  }
  return offsets;
}

/** Numbers cross the network, and are added up, much faster in a column of their own kind. */
function asColumn(values: unknown[]): Column {
  const numbers = asNumbers(values);
  return numbers ? numberColumn(numbers) : valueColumn(values);
}

function callOnEach(
  records: readonly unknown[],
  call: (record: unknown) => unknown,
  check: (value: unknown) => void,
  code: NodeCode,
  failures: RowFailure[],
): unknown[] {
  const values = new Array<unknown>(records.length);
  for (let row = 0; row < records.length; row++) {
    try {
      const value = call(records[row]);
      // Only these can fail a check, and this test is quicker than the call.
      if (value === undefined || value === null || value instanceof Promise) check(value);
      values[row] = value;
    } catch (error) {
      failures.push({ row, reason: code.reason(error) });
    }
  }
  return values;
}

function rowsWhere(holds: readonly unknown[]): Uint32Array {
  const rows = new Uint32Array(holds.length);
  let count = 0;
  for (let row = 0; row < holds.length; row++) if (holds[row]) rows[count++] = row;
  return rows.subarray(0, count);
}
