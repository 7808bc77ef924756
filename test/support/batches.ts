/** The model's streams as batches, and back. */
import { Batch } from '../../shared/batch/batch.js';
import { type Column, numberColumn, valueColumn } from '../../shared/batch/column.js';
import { DELETE, INSERT } from '../../shared/batch/row-kinds.js';
import type { Operator } from '../../worker/contracts/operator.js';
import { type Element, eventsOf, isEvent, type Row } from '../model/stream.js';

/** The leanest kind of column that can hold the values. */
export function columnOf(values: readonly unknown[]): Column {
  if (values.every((value) => value === null || typeof value === 'number')) {
    return numberColumn(Float64Array.from(values, (value) => (value as number | null) ?? NaN));
  }
  if (!values.every((value) => value === null || (typeof value === 'string' && !/\p{Surrogate}/u.test(value)))) {
    return valueColumn(values);
  }
  const texts = values as (string | null)[];
  let next = 0;
  const starts = Int32Array.from(texts, (text) => {
    const start = next;
    next += Buffer.byteLength(text ?? '') + 1;
    return text === null ? -1 : start;
  });
  const ends = starts.map((start, row) => start + Buffer.byteLength(texts[row] ?? ''));
  return { kind: 'text', bytes: Buffer.from(texts.join(',')), starts, ends };
}

export function batchOf(elements: readonly Element[], asColumns = true): Batch {
  const events = eventsOf(elements);
  const marks = { rows: [] as number[], values: [] as number[] };
  elements.forEach((element, index) => {
    if (isEvent(element)) return;
    marks.rows.push(index - marks.rows.length);
    marks.values.push(element.watermark);
  });
  if (events.length === 0) return Batch.ofColumns(0, [], { marks });
  const kinds = events.some(({ deletes }) => deletes)
    ? Uint8Array.from(events, ({ deletes }) => (deletes ? DELETE : INSERT))
    : undefined;
  const meta = { marks, kinds, times: Float64Array.from(events, ({ time }) => time) };
  const records = events.map(({ record }) => record);
  if (!asColumns) return Batch.ofRecords(records, meta);
  const columns = Object.keys(records[0]!).map((field) => [field, columnOf(records.map((row) => row[field]))] as const);
  return Batch.ofColumns(records.length, columns, meta);
}

export function elementsOf(batch: Batch): Element[] {
  const elements: Element[] = batch.records().map((record, row) => ({
    time: batch.times?.[row] ?? NaN,
    record: record as Row,
    ...(batch.kinds?.[row] === DELETE && { deletes: true }),
  }));
  for (let mark = batch.marks.rows.length - 1; mark >= 0; mark--) {
    elements.splice(batch.marks.rows[mark]!, 0, { watermark: batch.marks.values[mark]! });
  }
  return elements;
}

/** All that an operator makes of one batch. */
export function feed(operator: Operator, input: Batch | readonly Element[], side = 0) {
  const effects = [...operator.process(input instanceof Batch ? input : batchOf(input), side)];
  const batches = effects
    .flatMap((effect) => ('out' in effect ? [effect.out] : []))
    .filter((batch) => batch.length > 0 || batch.lastWatermark !== undefined);
  return {
    batches,
    rows: batches.flatMap((batch) => batch.records() as Row[]),
    late: effects.flatMap((effect) => ('late' in effect ? elementsOf(effect.late) : [])),
    rejected: effects.flatMap((effect) => ('rejected' in effect ? effect.rejected : [])),
  };
}
