/** Computes, on the sending side of an edge, what the keyed step at its end reads of each record. See `Selection`. */
import { Batch } from '../../../shared/batch/batch.js';
import { asNumbers, type Column, numberColumn, textColumn, valueColumn } from '../../../shared/batch/column.js';
import type { Rejection } from '../../../shared/batch/rejected-record.js';
import { type RowFailure, setAside } from '../../../shared/batch/rejection.js';
import type { Edge } from '../../../shared/job/node.js';
import { callOnEach } from '../../code/call-on-each.js';
import { checkNotAsync } from '../../code/node-code.js';
import type { JobCode } from '../../contracts/code.js';
import { withNumbersSpelled } from './spelled-keys.js';

export type Select = (batch: Batch) => { kept: Batch; rejected: Rejection[] };

export function createSelect(receiverId: string, { key = [], selection }: Edge, jobCode: JobCode): Select {
  const { functions, fields, keepsRecords, spellsNumbers } = selection!;
  const code = functions.length > 0 ? jobCode.of(receiverId) : undefined;

  return (given) => {
    if (given.length === 0) return { kept: given, rejected: [] };
    // The step's own functions need the same objects, so they are made once.
    const batch = code ? Batch.ofRecords(given.records(), given) : given;
    const failures: RowFailure[] = [];
    const selected = new Map<string, Column>();
    const compact = (name: string, values: readonly unknown[]): Column =>
      (key.includes(name) && asText(values)) || asColumn(values);
    for (const name of fields) {
      const column = spellsNumbers && key.includes(name) ? withNumbersSpelled(given.column(name)) : given.column(name);
      const isHeld = keepsRecords && column === batch.columns.get(name);
      if (!isHeld)
        selected.set(name, column.kind === 'value' && !column.notation ? compact(name, column.values) : column);
    }
    for (const name of functions) {
      const check = (value: unknown): unknown => checkNotAsync(value, key.includes(name) ? 'keyBy' : name);
      selected.set(
        name,
        compact(name, callOnEach(batch.records(), code!.functions.selectors!.get(name)!, check, code!, failures)),
      );
    }
    const sent = keepsRecords ? batch.with({ selected }) : Batch.ofColumns(batch.length, selected, batch);
    return { kept: setAside(sent, failures).kept, rejected: setAside(batch, failures).rejected };
  };
}

/** Keys are hashed, sent and stored as bytes, so the usual ones, in ASCII, become bytes once and all together. */
function asText(values: readonly unknown[]): Column | undefined {
  const offsets = offsetsOf(values);
  const bytes = offsets && Buffer.from(values.join(''));
  if (!bytes || bytes.length !== offsets[values.length]) return undefined;
  return textColumn(bytes, offsets.subarray(0, -1), offsets.subarray(1));
}

/** Where each would start if they were joined, and where the last would end. Undefined unless all are strings. */
function offsetsOf(values: readonly unknown[]): Int32Array | undefined {
  const offsets = new Int32Array(values.length + 1);
  for (let row = 0, end = 0; row < values.length; row++) {
    const value = values[row];
    if (typeof value !== 'string') return undefined;
    offsets[row + 1] = end += value.length;
  }
  return offsets;
}

/** Numbers cross the network, and are added up, much faster in a column of their own kind. */
function asColumn(values: readonly unknown[]): Column {
  const numbers = asNumbers(values);
  return numbers ? numberColumn(numbers) : valueColumn(values);
}
