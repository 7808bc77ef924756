/** Keeps times, positions and watermarks in their places while functions turn records into others. */
import { Batch, type BatchMeta, selectStamps } from '../../shared/batch/batch.js';
import { selectNumbers } from '../../shared/batch/column.js';
import { type Marks, selectMarks } from '../../shared/batch/marks.js';
import { type RowFailure, setAside } from '../../shared/batch/rejection.js';
import { selectKinds } from '../../shared/batch/row-kinds.js';
import type { Effect } from '../contracts/operator.js';
import { IntList } from '../state/lists.js';

/** `origins` says, for each of the records, which row of the batch made it. They never fall. */
export function spread(batch: Batch, records: readonly unknown[], origins: IntList): Batch {
  const rows = new Uint32Array(origins.view());
  return Batch.ofRecords(records, { ...spreadMeta(batch, rows), marks: selectMarks(batch.marks, rows) });
}

/** What the batch knows of these rows besides their fields. A row may occur many times. */
export function spreadMeta({ times, origin, kinds, stamps }: Batch, rows: Uint32Array): BatchMeta {
  return {
    times: times && selectNumbers(times, rows),
    origin: origin && { ...origin, positions: selectNumbers(origin.positions, rows) },
    kinds: kinds && selectKinds(kinds, rows),
    stamps: stamps && selectStamps(stamps, rows),
  };
}

/** `lists` has, for each row of the batch, the records that it made. */
export function spreadLists(batch: Batch, lists: readonly unknown[][]): Batch {
  const records: unknown[] = [];
  const origins = new IntList();
  lists.forEach((list, row) => {
    for (const record of list) {
      records.push(record);
      origins.push(row);
    }
  });
  return spread(batch, records, origins);
}

/** The rows before `row` with the watermarks among and after them, and the rest if there is any. It has no columns. */
export function splitBefore(batch: Batch, row: number): [Batch, Batch | undefined] {
  if (row === batch.length) return [batch, undefined];
  const { rows, values } = batch.marks;
  const cut = rows.findLastIndex((markRow) => markRow <= row) + 1;
  const before = { rows: rows.slice(0, cut), values: values.slice(0, cut) };
  const after = { rows: rows.slice(cut).map((markRow) => markRow - row), values: values.slice(cut) };
  return [slice(batch, 0, row, before), slice(batch, row, batch.length, after)];
}

function slice({ objects, times, origin, kinds, stamps }: Batch, from: number, to: number, marks: Marks): Batch {
  return Batch.ofRecords(objects!.slice(from, to), {
    marks,
    times: times?.subarray(from, to),
    origin: origin && { ...origin, positions: origin.positions.subarray(from, to) },
    kinds: kinds?.subarray(from, to),
    stamps:
      stamps &&
      selectStamps(
        stamps,
        Uint32Array.from({ length: to - from }, (_, row) => from + row),
      ),
  });
}

/** `output` has a row for each of `input`. The failed ones are rejected as they came in. */
export function* without(failures: readonly RowFailure[], input: Batch, output: Batch): Iterable<Effect> {
  if (failures.length > 0) yield { rejected: setAside(input, failures).rejected };
  yield { out: setAside(output, failures).kept };
}
