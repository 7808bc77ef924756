/**
 * The stored form of keyed state. A key group is a table whose rows, the entries, each have a key and some columns.
 * It is MessagePack around little-endian arrays, so saving is little more than copying.
 */
import { deserialize, serialize } from 'node:v8';
import { Packr } from 'msgpackr';
import { type Column, numberColumn, valueColumn, valuesOf } from '../../shared/batch/column.js';
import { StrandlineError } from '../../shared/errors.js';
import { aligned, bytesOf } from '../../shared/typed-bytes.js';
import type { KeyGroupStates } from '../contracts/operator.js';
import { splitByGroup } from './by-group.js';
import type { KeyTable } from './key-table.js';
import { intsAt } from './lists.js';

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
  /** By entry: its key's id, which is retained. */
  readonly keys: Int32Array;
  readonly columns: readonly Column[];
}

const packr = new Packr({ useRecords: false });

export function saveKeyGroups(table: KeyTable, maxParallelism: number, entries: Entries): KeyGroupStates {
  const states: KeyGroupStates = new Map();
  for (const [group, members] of splitByGroup(table, maxParallelism, entries.keys, entries.columns)) {
    const saved: SavedGroup = {
      format: FORMAT,
      keyBytes: bytesOf(members.keyWords),
      keyEnds: bytesOf(members.keyEnds),
      entryKeys: bytesOf(members.entryKeys),
      columns: members.columns.map(saveColumn),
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

function saveColumn(column: Column): SavedColumn {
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
  const numbers = new Float64Array(aligned(saved.numbers));
  if (!saved.repeats) return numberColumn(numbers);
  const values = new Float64Array(length);
  let end = 0;
  new Int32Array(aligned(saved.repeats)).forEach((count, run) => values.fill(numbers[run]!, end, (end += count)));
  return numberColumn(values);
}
