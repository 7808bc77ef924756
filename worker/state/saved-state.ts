/**
 * The stored form of keyed state. A key group has some named tables, whose rows, the entries, each have a key and columns.
 * It is MessagePack around little-endian arrays, so saving is little more than copying.
 */
import { deserialize, serialize } from 'node:v8';
import { Packr } from 'msgpackr';
import { assert } from '../../shared/assert.js';
import { type Column, numberColumn, valueColumn, valuesOf } from '../../shared/batch/column.js';
import { StrandlineError } from '../../shared/errors.js';
import { aligned, bytesOf } from '../../shared/typed-bytes.js';
import type { KeyGroupStates } from '../contracts/operator.js';
import { splitByGroup } from './by-group.js';
import type { Entries } from './entries.js';
import type { KeyTable } from './key-table.js';
import { intsAt } from './lists.js';
import { PackedRows } from './rows/packed-rows.js';
import type { Shape } from './rows/shapes.js';

const FORMAT = 2;

interface SavedGroup {
  format: number;
  /** Each distinct key as in `key-bytes.ts`, padded to a multiple of four bytes. */
  keyBytes: Uint8Array;
  /** Int32, by key: where its bytes end. */
  keyEnds: Uint8Array;
  tables: [name: string, table: SavedTable][];
}

interface SavedTable {
  /** Int32, by entry: which of the group's keys it has. */
  entryKeys: Uint8Array;
  columns: SavedColumn[];
  records?: SavedRecords;
}

/** As `PackedRows`. */
interface SavedRecords {
  words: Uint8Array;
  offsets: Uint8Array;
  /** In V8's format, since a name may be any text: the shapes that the rows have, each with its number. */
  shapes: Uint8Array;
}

type SavedColumn =
  /** Float64. With `repeats`, Int32, each number stands for that many equal ones. */
  | { numbers: Uint8Array; repeats?: Uint8Array }
  /** Int64, and a byte for each that is 1 for null. */
  | { units: Uint8Array; scale: number; nulls: Uint8Array }
  /** An array in V8's format for structured clones, which keeps all that a record or a user's state can hold. */
  | { values: Uint8Array };

export type Tables = ReadonlyMap<string, Entries>;

/** Format 1 had one table for each key group, with no name. This says what the step now calls its parts. */
export type Format1Reader = (entries: Entries) => Tables;

const packr = new Packr({ useRecords: false });

export function saveKeyGroups(keys: KeyTable, maxParallelism: number, tables: Tables): KeyGroupStates {
  const states: KeyGroupStates = new Map();
  const names = [...tables.keys()];
  for (const [group, members] of splitByGroup(keys, maxParallelism, [...tables.values()])) {
    const saved: SavedGroup = {
      format: FORMAT,
      keyBytes: bytesOf(members.keyWords),
      keyEnds: bytesOf(members.keyEnds),
      tables: members.tables.map((entries, index) => [names[index]!, saveTable(entries)]),
    };
    states.set(group, packr.pack(saved));
  }
  return states;
}

/** The tables of one group. Retain their keys before `keys` is next asked for ids. */
export function loadKeyGroup(keys: KeyTable, state: Uint8Array, fromFormat1: Format1Reader | undefined): Tables {
  const saved = packr.unpack(state) as SavedGroup;
  if (saved.format > FORMAT) {
    throw new StrandlineError(
      'STATE_FORMAT_NEWER',
      `The saved state has format ${saved.format}, and this version reads only up to ${FORMAT}. Upgrade Strandline.`,
      { fatal: true },
    );
  }
  const ends = new Int32Array(aligned(saved.keyEnds));
  const starts = ends.map((_, key) => (key === 0 ? 0 : (ends[key - 1]! + 3) & ~3));
  const ids = keys.idsOf({ bytes: Buffer.from(aligned(saved.keyBytes)), starts, ends });
  if (saved.format > 1) return new Map(saved.tables.map(([name, table]) => [name, loadTable(table, ids)]));
  assert(fromFormat1, 'a step that is newer than format 1 has state in it');
  return fromFormat1(loadTable(saved as unknown as SavedTable, ids));
}

function saveTable({ keys, columns, records }: Entries): SavedTable {
  return {
    entryKeys: bytesOf(keys),
    columns: columns.map(saveColumn),
    ...(records && { records: saveRecords(records) }),
  };
}

function saveRecords(records: PackedRows): SavedRecords {
  const shapes = records.usedShapes().map((shape) => [shape, records.shapes[shape]]);
  return { words: bytesOf(records.words), offsets: bytesOf(records.offsets), shapes: serialize(shapes) };
}

function loadRecords(saved: SavedRecords): PackedRows {
  const shapes: Shape[] = [];
  for (const [number, shape] of deserialize(saved.shapes) as [number, Shape][]) shapes[number] = shape;
  return new PackedRows(new Int32Array(aligned(saved.words)), new Int32Array(aligned(saved.offsets)), shapes);
}

function loadTable({ entryKeys, columns, records }: SavedTable, ids: Int32Array): Entries {
  const keys = intsAt(ids, new Int32Array(aligned(entryKeys)));
  return {
    keys,
    columns: columns.map((column) => loadColumn(column, keys.length)),
    records: records && loadRecords(records),
  };
}

function saveColumn(column: Column): SavedColumn {
  if (column.kind === 'exact') return { units: bytesOf(column.units), scale: column.scale, nulls: column.nulls };
  if (column.kind !== 'number') return { values: serialize(valuesOf(column)) };
  const { values } = column;
  const runsMax = values.length / 4;
  const numbers: number[] = [];
  const repeats: number[] = [];
  for (let start = 0, end; start < values.length; start = end) {
    if (numbers.length > runsMax) return { numbers: bytesOf(values) };
    end = endOfRun(values, start);
    numbers.push(values[start]!);
    repeats.push(end - start);
  }
  return { numbers: bytesOf(new Float64Array(numbers)), repeats: bytesOf(new Int32Array(repeats)) };
}

function endOfRun(values: Float64Array, start: number): number {
  const value = values[start]!;
  let end = start + 1;
  while (end < values.length && Object.is(values[end], value)) end++;
  return end;
}

function loadColumn(saved: SavedColumn, length: number): Column {
  if ('values' in saved) return valueColumn(deserialize(saved.values) as unknown[]);
  if ('units' in saved) return { ...saved, kind: 'exact', units: new BigInt64Array(aligned(saved.units)) };
  const numbers = new Float64Array(aligned(saved.numbers));
  if (!saved.repeats) return numberColumn(numbers);
  const values = new Float64Array(length);
  let end = 0;
  new Int32Array(aligned(saved.repeats)).forEach((count, run) => values.fill(numbers[run]!, end, (end += count)));
  return numberColumn(values);
}
