/** Steps that call a function on each record. One that throws rejects that record alone. */
import { Batch, BATCH_ROWS_TARGET } from '../../../shared/batch/batch.js';
import { type RowFailure, setAside } from '../../../shared/batch/rejection.js';
import { DELETE } from '../../../shared/batch/row-kinds.js';
import type { StepNode } from '../../../shared/job/steps/kinds.js';
import { callOnEach } from '../../code/call-on-each.js';
import { appendRecords, checkNotAsync, checkReturned } from '../../code/node-code.js';
import type { NodeCode } from '../../contracts/code.js';
import type { SubtaskContext } from '../../contracts/context.js';
import type { Effect, Operator } from '../../contracts/operator.js';
import { IntList } from '../../state/lists.js';
import { splitBefore, spread, without } from '../spread.js';
import { createMapAsync } from './map-async.js';

export function createFunctionStep(node: StepNode<'function'>, context: SubtaskContext): Operator {
  const code = context.code.of(node.id);
  switch (node.call) {
    case 'map':
      return { process: (batch) => map(batch, code) };
    case 'filter':
      return { process: (batch) => filter(batch, code) };
    case 'flatMap':
      return { process: (batch) => flatMap(batch, code) };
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
    const { records, origins, failures, used } = expand(rest, code);
    const [done, next] = splitBefore(rest, used);
    if (failures.length > 0) yield { rejected: setAside(done, failures).rejected };
    yield { out: spread(done, records, origins) };
    rest = next;
  }
}

function expand(
  batch: Batch,
  code: NodeCode,
): { records: unknown[]; origins: IntList; failures: RowFailure[]; used: number } {
  const call = code.functions.call!;
  const inputs = batch.records();
  const records: unknown[] = [];
  const origins = new IntList();
  const failures: RowFailure[] = [];
  let row = 0;
  for (; row < inputs.length && (records.length < 4 * BATCH_ROWS_TARGET || batch.kinds?.[row - 1] === DELETE); row++) {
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

function rowsWhere(holds: readonly unknown[]): Uint32Array {
  const rows = new Uint32Array(holds.length);
  let count = 0;
  for (let row = 0; row < holds.length; row++) if (holds[row]) rows[count++] = row;
  return rows.subarray(0, count);
}
