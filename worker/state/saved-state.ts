/**
 * The stored form of keyed state. A key group is a table whose rows, the entries, each have a key and some columns.
 * It is MessagePack around little-endian arrays, so saving is little more than copying.
 */
import { deserialize, serialize } from 'node:v8';
import { Packr } from 'msgpackr';
import { type Column, numberColumn, valueColumn, valuesOf } from '../../shared/batch/column.js';
import { StrandlineError } from '../../shared/errors.js';
import { aligned, bytesOf } from '../../shared/typed-bytes.js';
import type { KeyGroupStates } from '../operators/operator.js';
import type { KeyTable } from './key-table.js';
import { IntList, intsAt, NONE } from './lists.js';

const FORMAT = 1;

interface SavedGroup {
  format: number;
  /** Each distinct key as in `key-bytes.ts`, padded to a multiple of four bytes. */
  keyBytes: Uint8Array;
  /** Int32, by key: where its bytes end. */
  keyEnds: Uint8Array;
  /** Int32, by entry: which of those keys it has. */
  entryKeys: Uint8Array;
  columns: SavedColumn[];
}

type SavedColumn =
  /** Float64. With `repeats`, Int32, each number stands for that many equal ones. */
  | { numbers: Uint8Array; repeats?: Uint8Array }
  /** An array in V8's format for structured clones, which keeps all that a record or a user's state can hold. */
  | { values: Uint8Array };

/** What an operator has to save. */
export interface Entries {
  /** By entry: its key's id. */
  readonly keys: Int32Array;
  /** The columns of some entries. They are copied before anything else happens. */
  columnsOf(entries: Int32Array): Column[];
}

const packr = new Packr({ useRecords: false });

export function saveKeyGroups(table: KeyTable, maxParallelism: number, entries: Entries): KeyGroupStates {
  const states: KeyGroupStates = new Map();
  const placeOfKey = new Int32Array(table.idBound).fill(NONE);
  for (const [group, members] of entriesByGroup(table, maxParallelism, entries.keys)) {
    const entryKeys = intsAt(entries.keys, members);
    const { bytes, ends } = table.bytesOf(renumber(entryKeys, placeOfKey));
    const saved: SavedGroup = {
      format: FORMAT,
      keyBytes: bytes,
      keyEnds: bytesOf(ends),
      entryKeys: bytesOf(entryKeys),
      columns: entries.columnsOf(members).map(saveColumn),
    };
    states.set(group, packr.pack(saved));
  }
  return states;
}

/** The entries of one group. Retain their keys before the table is next asked for ids. */
export function loadKeyGroup(table: KeyTable, state: Uint8Array): { keys: Int32Array; columns: Column[] } {
  const saved = packr.unpack(state) as SavedGroup;
  if (saved.format !== FORMAT) {
    throw new StrandlineError(
      'STATE_FORMAT_NEWER',
      `The saved state has format ${saved.format}, and this version reads only up to ${FORMAT}. Upgrade Strandline.`,
      { fatal: true },
    );
  }
  const ends = new Int32Array(aligned(saved.keyEnds));
  const starts = ends.map((_, key) => (key === 0 ? 0 : (ends[key - 1]! + 3) & ~3));
  const ids = table.idsOf({ bytes: Buffer.from(aligned(saved.keyBytes)), starts, ends });
  const keys = intsAt(ids, new Int32Array(aligned(saved.entryKeys)));
  return { keys, columns: saved.columns.map((column) => loadColumn(column, keys.length)) };
}

/** A counting sort, which keeps the entries' order within each group. */
function entriesByGroup(table: KeyTable, maxParallelism: number, keys: Int32Array): Map<number, Int32Array> {
  const groups = new Uint16Array(keys.length);
  const counts = new Int32Array(maxParallelism);
  for (let entry = 0; entry < keys.length; entry++) {
    const group = table.groupOf(keys[entry]!, maxParallelism);
    groups[entry] = group;
    counts[group]!++;
  }
  const sorted = new Int32Array(keys.length);
  const next = new Int32Array(maxParallelism);
  const members = new Map<number, Int32Array>();
  for (let group = 0, start = 0; group < maxParallelism; start += counts[group++]!) {
    next[group] = start;
    if (counts[group]! > 0) members.set(group, sorted.subarray(start, start + counts[group]!));
  }
  for (let entry = 0; entry < keys.length; entry++) sorted[next[groups[entry]!]!++] = entry;
  return members;
}

/** Returns the distinct ids, and replaces each of `keys` by its place among them. */
function renumber(keys: Int32Array, placeOfKey: Int32Array): Int32Array {
  const distinct = new IntList();
  for (let entry = 0; entry < keys.length; entry++) {
    const id = keys[entry]!;
    if (placeOfKey[id] === NONE) {
      placeOfKey[id] = distinct.length;
      distinct.push(id);
    }
    keys[entry] = placeOfKey[id]!;
  }
  return distinct.view();
}

function saveColumn(column: Column): SavedColumn {
  if (column.kind !== 'number') return { values: serialize(valuesOf(column)) };
  const { values } = column;
  const runsMax = values.length / 4;
  const numbers: number[] = [];
  const repeats: number[] = [];
  for (let start = 0, end = 1; start < values.length; start = end++) {
    if (numbers.length > runsMax) return { numbers: bytesOf(values) };
    while (end < values.length && Object.is(values[end], values[start])) end++;
    numbers.push(values[start]!);
    repeats.push(end - start);
  }
  return { numbers: bytesOf(new Float64Array(numbers)), repeats: bytesOf(new Int32Array(repeats)) };
}

function loadColumn(saved: SavedColumn, length: number): Column {
  if ('values' in saved) return valueColumn(deserialize(saved.values) as unknown[]);
  const numbers = new Float64Array(aligned(saved.numbers));
  if (!saved.repeats) return numberColumn(numbers);
  const values = new Float64Array(length);
  let end = 0;
  new Int32Array(aligned(saved.repeats)).forEach((count, run) => values.fill(numbers[run]!, end, (end += count)));
  return numberColumn(values);
}
