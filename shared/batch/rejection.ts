/** Records that cannot go on. Each is counted, sampled and sent to its node's `.rejected` output. */
import type { Batch } from './batch.js';
import type { Column } from './column.js';
import type { Rejection } from './rejected-record.js';
import { DELETE } from './row-kinds.js';

export type { Rejection };

export interface RowFailure {
  row: number;
  reason: string;
}

/** A value for each row of a batch. What `column` holds at a failed row means nothing. */
export interface Evaluated<C extends Column = Column> {
  column: C;
  failures: readonly RowFailure[];
}

/** Takes the failed rows out of a batch. `failures` may be in any order; a row that failed twice keeps its first reason. */
export function setAside(batch: Batch, failures: readonly RowFailure[]): { kept: Batch; rejected: Rejection[] } {
  if (failures.length === 0) return { kept: batch, rejected: [] };
  const reasons = new Map<number, string>();
  for (const { row, reason } of failures) if (!reasons.has(row)) reasons.set(row, reason);

  const failedRows = Uint32Array.from(reasons.keys()).sort();
  const keptRows = new Uint32Array(batch.length - failedRows.length);
  for (let row = 0, kept = 0, failed = 0; row < batch.length; row++) {
    if (row === failedRows[failed]) failed++;
    else keptRows[kept++] = row;
  }
  const { origin } = batch;
  const records = origin?.rawAt ? [] : batch.select(failedRows).records();
  const rejected = Array.from(failedRows, (row, index): Rejection => {
    const position = origin?.positions[row] ?? null;
    const raw = origin?.rawAt?.(position!) ?? describeRecord(records[index]);
    const reason = batch.kinds?.[row] === DELETE ? `as it was taken back: ${reasons.get(row)}` : reasons.get(row)!;
    return { raw, reason, partition: origin?.partition ?? null, position };
  });
  return { kept: batch.select(keptRows), rejected };
}

/** A record as text for people. It never throws, whatever a user's function made. */
export function describeRecord(record: unknown): string {
  if (typeof record === 'string') return record;
  try {
    return (
      JSON.stringify(record, (_, value: unknown) => (typeof value === 'bigint' ? String(value) : value)) ?? 'undefined'
    );
  } catch {
    return '(a record that has no JSON form)';
  }
}

const QUOTED_CHARS_MAX = 60;

/** A value as it stands in a reason: text in quotes, and nothing long. */
export function quoted(value: unknown): string {
  const text = describeRecord(value);
  const short = text.length > QUOTED_CHARS_MAX ? `${text.slice(0, QUOTED_CHARS_MAX)}…` : text;
  return typeof value === 'string' ? JSON.stringify(short) : short;
}
