/** Reads single records out of batches, as a trace shows them. All of it is the slow path. */
import type { TraceRow } from '../../shared/api/trace.js';
import type { Batch } from '../../shared/batch/batch.js';
import { valueAt } from '../../shared/batch/column.js';
import { describeRecord } from '../../shared/batch/rejection.js';
import { shownWatermark } from '../../shared/time/watermark.js';

const TEXT_CHARS_MAX = 200;

export function shortText(text: string): string {
  return text.length > TEXT_CHARS_MAX ? `${text.slice(0, TEXT_CHARS_MAX)}…` : text;
}

/** By row: the key as a user would type it. Null without key fields. */
export function keysOf(batch: Batch, fields: readonly string[]): (row: number) => string | null {
  if (fields.length === 0) return () => null;
  const columns = fields.map((field) => batch.column(field));
  return (row) => shortText(columns.map((column) => describeRecord(valueAt(column, row) ?? null)).join(','));
}

export function recordText(batch: Batch, row: number): string {
  // A job's functions may have made anything of the text that was read.
  const raw = batch.selected ? undefined : batch.origin?.rawAt?.(batch.origin.positions[row]!);
  return shortText(raw ?? describeRecord(batch.select(Uint32Array.of(row)).records()[0]));
}

export function timesOf(
  { times, stamps }: Batch,
  row: number,
): Pick<TraceRow, 'eventTime' | 'stampedBy' | 'highestTime' | 'watermark'> {
  return {
    eventTime: times?.[row] ?? null,
    stampedBy: stamps?.by ?? null,
    highestTime: stamps?.highestTimes[row] ?? null,
    watermark: stamps ? shownWatermark(stamps.watermarks[row]!) : null,
  };
}

/**
 * Cuts a batch so that each of the given rows, which are ascending, is a piece with no watermark in it.
 * The pieces hold the same records and watermarks as the batch, in the same order.
 */
export function* isolate(batch: Batch, rows: readonly number[]): Iterable<{ piece: Batch; isAlone: boolean }> {
  const { marks } = batch;
  const unmarked = batch.with({ marks: undefined });
  const range = (from: number, to: number): Batch =>
    unmarked.select(Uint32Array.from({ length: to - from }, (_, row) => from + row));
  let from = 0;
  let mark = 0;
  for (const row of [...rows, batch.length]) {
    const firstMark = mark;
    while (mark < marks.rows.length && marks.rows[mark]! <= row) mark++;
    if (from < row || firstMark < mark) {
      const between = {
        rows: marks.rows.slice(firstMark, mark).map((markRow) => markRow - from),
        values: marks.values.slice(firstMark, mark),
      };
      yield { piece: range(from, row).with({ marks: between }), isAlone: false };
    }
    if (row < batch.length) yield { piece: range(row, row + 1), isAlone: true };
    from = row + 1;
  }
}
