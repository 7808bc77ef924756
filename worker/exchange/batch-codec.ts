/** A batch as it crosses the network: each column one block of bytes, in the byte order of every machine Node runs well on. */
import { Batch, type PartitionId } from '../../shared/batch/batch.js';
import {
  type Column,
  NULL_TEXT,
  numberColumn,
  type TextColumn,
  textColumn,
  valueColumn,
} from '../../shared/batch/column.js';
import type { RowKinds } from '../../shared/batch/row-kinds.js';
import { aligned, bytesOf } from '../../shared/typed-bytes.js';
import { decodeValues, type EncodedValues, encodeValues } from './value-codec.js';

type EncodedColumn =
  | { kind: 'number'; bytes: Uint8Array }
  | { kind: 'exact'; units: Uint8Array; scale: number; nulls: Uint8Array }
  | { kind: 'value'; values: EncodedValues; notation: TextColumn['notation'] }
  | { kind: 'text'; bytes: Uint8Array; lengths: Uint8Array; notation: TextColumn['notation'] };

export interface EncodedBatch {
  length: number;
  columns: [name: string, column: EncodedColumn][];
  objects: EncodedValues | undefined;
  markRows: readonly number[];
  markValues: readonly number[];
  times: Uint8Array | undefined;
  origin: { partition: PartitionId; positions: Uint8Array } | undefined;
  weights: Uint8Array | undefined;
  kinds: RowKinds | undefined;
  selected: EncodedBatch['columns'] | undefined;
  stamps: { by: string; highestTimes: Uint8Array; watermarks: Uint8Array } | undefined;
}

export function encodeBatch(batch: Batch): EncodedBatch {
  const { length, objects, marks, times, origin, weights, kinds, selected, stamps } = batch;
  return {
    length,
    columns: encodeColumns(batch.columns),
    objects: objects && encodeValues(objects),
    markRows: marks.rows,
    markValues: marks.values,
    times: times && bytesOf(times),
    origin: origin && { partition: origin.partition, positions: bytesOf(origin.positions) },
    weights: weights && bytesOf(weights),
    kinds,
    selected: selected && encodeColumns(selected),
    stamps: stamps && {
      by: stamps.by,
      highestTimes: bytesOf(stamps.highestTimes),
      watermarks: bytesOf(stamps.watermarks),
    },
  };
}

export function decodeBatch(encoded: EncodedBatch): Batch {
  const { length, objects, times, origin, weights, kinds, selected, stamps } = encoded;
  return new Batch(length, decodeColumns(encoded.columns), objects && decodeValues(objects), {
    marks: { rows: encoded.markRows, values: encoded.markValues },
    times: times && numbersOf(times),
    origin: origin && { partition: origin.partition, positions: numbersOf(origin.positions) },
    weights: weights && numbersOf(weights),
    kinds,
    selected: selected && decodeColumns(selected),
    stamps: stamps && {
      by: stamps.by,
      highestTimes: numbersOf(stamps.highestTimes),
      watermarks: numbersOf(stamps.watermarks),
    },
  });
}

function encodeColumns(columns: ReadonlyMap<string, Column>): EncodedBatch['columns'] {
  return Array.from(columns, ([name, column]) => [name, encodeColumn(column)]);
}

function decodeColumns(columns: EncodedBatch['columns']): Map<string, Column> {
  return new Map(columns.map(([name, column]) => [name, decodeColumn(column)]));
}

function encodeColumn(column: Column): EncodedColumn {
  switch (column.kind) {
    case 'number':
      return { kind: 'number', bytes: bytesOf(column.values) };
    case 'exact':
      return { ...column, units: bytesOf(column.units) };
    case 'value':
      return { kind: 'value', values: encodeValues(column.values), notation: column.notation };
    case 'text':
      return packText(column);
  }
}

function decodeColumn(column: EncodedColumn): Column {
  switch (column.kind) {
    case 'number':
      return numberColumn(numbersOf(column.bytes));
    case 'exact':
      return { ...column, units: new BigInt64Array(aligned(column.units)) };
    case 'value':
      return valueColumn(decodeValues(column.values), column.notation ?? undefined);
    case 'text':
      return unpackText(column.bytes, new Int32Array(aligned(column.lengths)), column.notation ?? undefined);
  }
}

/** A text column points into a whole chunk of input; only its own bytes travel. */
function packText(column: TextColumn): EncodedColumn {
  const lengths = new Int32Array(column.starts.length);
  const packed = Buffer.allocUnsafe(measureTexts(column, lengths));
  copyTexts(column, packed);
  return { kind: 'text', bytes: packed, lengths: bytesOf(lengths), notation: column.notation };
}

/** Returns their sum. */
function measureTexts({ starts, ends }: TextColumn, lengths: Int32Array): number {
  let totalBytes = 0;
  for (let row = 0; row < lengths.length; row++) {
    const start = starts[row]!;
    const length = ends[row]! - start;
    lengths[row] = start === NULL_TEXT ? NULL_TEXT : length;
    totalBytes += length;
  }
  return totalBytes;
}

/** Fields are short, so a loop beats a call to `copy` for each. */
function copyTexts({ bytes, starts, ends }: TextColumn, packed: Uint8Array): void {
  for (let row = 0, to = 0; row < starts.length; row++) {
    for (let from = starts[row]!, end = ends[row]!; from < end; from++) packed[to++] = bytes[from]!;
  }
}

function unpackText(packed: Uint8Array, lengths: Int32Array, notation: TextColumn['notation']): TextColumn {
  const starts = new Int32Array(lengths.length);
  const ends = new Int32Array(lengths.length);
  for (let row = 0, at = 0; row < lengths.length; row++) {
    const isNull = lengths[row] === NULL_TEXT;
    starts[row] = isNull ? NULL_TEXT : at;
    ends[row] = isNull ? NULL_TEXT : (at += lengths[row]!);
  }
  return textColumn(Buffer.from(packed.buffer, packed.byteOffset, packed.length), starts, ends, notation);
}

function numbersOf(bytes: Uint8Array): Float64Array {
  return new Float64Array(aligned(bytes));
}
