/** Rows with kinds, made fit for a reader that can only append. */
import { Batch } from './batch.js';
import { textColumn } from './column.js';
import { DELETE, OP_FIELD } from './row-kinds.js';

const WORDS = Buffer.from('insertdelete');
const WORD_BYTES = 6;

/** Each record says its kind in one more field. One that can have no fields, such as a string, goes into `value`. */
export function withOpField(batch: Batch): Batch {
  const starts = Int32Array.from(batch.kinds ?? new Uint8Array(batch.length), (kind) =>
    kind === DELETE ? WORD_BYTES : 0,
  );
  const ops = textColumn(
    WORDS,
    starts,
    starts.map((start) => start + WORD_BYTES),
  );
  const objects = batch.objects?.map((record) => (hasFields(record) ? record : { value: record }));
  return new Batch(batch.length, batch.columns, objects, batch).withColumn(OP_FIELD, ops);
}

function hasFields(record: unknown): boolean {
  return Object.prototype.toString.call(record) === '[object Object]';
}

export function withoutDeletions(batch: Batch): Batch {
  const { kinds } = batch;
  if (!kinds) return batch;
  return batch.with({ kinds: undefined }).select(Uint32Array.from(kinds.keys()).filter((row) => kinds[row] !== DELETE));
}
