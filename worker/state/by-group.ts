/**
 * Sorts a subtask's keys and entries by key group, for a checkpoint. Each loop reads in order and writes to one place
 * for each group: fetching a group's members from all over a large state would miss the cache for every one.
 */
import { type Column, numberColumn, selectColumn, valueColumn, valuesOf } from '../../shared/batch/column.js';
import type { Entries } from './entries.js';
import { wordsFor } from './key-entries.js';
import type { KeyTable } from './key-table.js';

export interface Group {
  /** Its keys, each padded to a multiple of four bytes, and where each ends. */
  keyWords: Int32Array;
  keyEnds: Int32Array;
  /** Here an entry's key is its place among those keys. Entries keep their order. */
  tables: Entries[];
}

/** The groups that have keys. The key table retains those of all entries. */
export function* splitByGroup(
  table: KeyTable,
  groupCount: number,
  tables: readonly Entries[],
): Iterable<[number, Group]> {
  const keys = sortKeys(table, groupCount);
  const sorted = tables.map((entries) => sortTable(entries, keys.placeById, groupCount));
  for (let group = 0; group < groupCount; group++) {
    if (keys.bounds[group] === keys.bounds[group + 1]) continue;
    yield [
      group,
      {
        keyWords: keys.words.subarray(keys.wordBounds[group], keys.wordBounds[group + 1]),
        keyEnds: keys.ends.subarray(keys.bounds[group], keys.bounds[group + 1]),
        tables: sorted.map((entriesOf) => entriesOf(group)),
      },
    ];
  }
}

function sortTable(entries: Entries, placeById: Int32Array, groupCount: number): (group: number) => Entries {
  const { keys, bounds, places } = sortEntries(entries.keys, placeById, groupCount);
  const sorted = entries.columns.map((column) => rearranged(column, places));
  const order = entries.records && inverseOf(places);
  return (group) => {
    const [from, to] = [bounds[group]!, bounds[group + 1]!];
    return {
      keys: keys.subarray(from, to),
      columns: sorted.map((rowsOf) => rowsOf(from, to)),
      records: entries.records?.select(order!.subarray(from, to)),
    };
  };
}

/** By place, the entry that goes there. */
function inverseOf(places: Int32Array): Int32Array {
  const entries = new Int32Array(places.length);
  for (let entry = 0; entry < places.length; entry++) entries[places[entry]!] = entry;
  return entries;
}

/** Group `g` lies from `bounds[g]` to `bounds[g + 1]`. */
interface SortedKeys {
  words: Int32Array;
  wordBounds: Int32Array;
  /** From the start of the key's group. */
  ends: Int32Array;
  bounds: Int32Array;
  /** Two for each id, side by side: its group, and its place among that group's keys. */
  placeById: Int32Array;
}

function sortKeys(table: KeyTable, groupCount: number): SortedKeys {
  const ids = table.retainedIds();
  const { bytes, starts, ends } = table.bytesOf(ids);
  const unsorted = new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length >> 2);
  const placeById = new Int32Array(2 * table.idBound);
  const keyCounts = new Int32Array(groupCount);
  const wordCounts = new Int32Array(groupCount);
  for (let i = 0; i < ids.length; i++) {
    const id = ids[i]!;
    const group = (placeById[2 * id] = table.groupOf(id, groupCount));
    placeById[2 * id + 1] = keyCounts[group]!++;
    wordCounts[group]! += wordsFor(ends[i]! - starts[i]!);
  }

  const [bounds, wordBounds] = [boundsOf(keyCounts), boundsOf(wordCounts)];
  const words = new Int32Array(unsorted.length);
  const sortedEnds = new Int32Array(ids.length);
  const nextWord = wordBounds.slice();
  for (let i = 0, from = 0; i < ids.length; i++) {
    const id = ids[i]!;
    const group = placeById[2 * id]!;
    const end = ends[i]!;
    let to = nextWord[group]!;
    sortedEnds[bounds[group]! + placeById[2 * id + 1]!] = 4 * (to - wordBounds[group]! - from) + end;
    while (4 * from < end) words[to++] = unsorted[from++]!;
    nextWord[group] = to;
  }
  return { words, wordBounds, ends: sortedEnds, bounds, placeById };
}

/** `places` says where each entry goes. */
function sortEntries(
  ids: Int32Array,
  placeById: Int32Array,
  groupCount: number,
): { keys: Int32Array; bounds: Int32Array; places: Int32Array } {
  const groups = new Uint16Array(ids.length);
  const unsortedKeys = new Int32Array(ids.length);
  const counts = new Int32Array(groupCount);
  findPlaces(ids, placeById, groups, unsortedKeys);
  countEach(groups, counts);

  const bounds = boundsOf(counts);
  const keys = new Int32Array(ids.length);
  const places = new Int32Array(ids.length);
  deal(groups, unsortedKeys, bounds.slice(), keys, places);
  return { keys, bounds, places };
}

// A function for each loop: V8 compiles a long loop while it runs, and starts again at the first code after it.

function findPlaces(ids: Int32Array, placeById: Int32Array, groups: Uint16Array, keys: Int32Array): void {
  for (let entry = 0; entry < ids.length; entry++) {
    groups[entry] = placeById[2 * ids[entry]!]!;
    keys[entry] = placeById[2 * ids[entry]! + 1]!;
  }
}

function countEach(groups: Uint16Array, counts: Int32Array): void {
  for (let entry = 0; entry < groups.length; entry++) counts[groups[entry]!]!++;
}

function deal(groups: Uint16Array, unsorted: Int32Array, next: Int32Array, keys: Int32Array, places: Int32Array): void {
  for (let entry = 0; entry < groups.length; entry++)
    keys[(places[entry] = next[groups[entry]!]!++)] = unsorted[entry]!;
}

function boundsOf(counts: Int32Array): Int32Array {
  const bounds = new Int32Array(counts.length + 1);
  for (let group = 0; group < counts.length; group++) bounds[group + 1] = bounds[group]! + counts[group]!;
  return bounds;
}

/** What it returns gives a range of the rows in their new order. */
function rearranged(column: Column, places: Int32Array): (from: number, to: number) => Column {
  if (column.kind === 'number') {
    const numbers = rearrangedNumbers(column.values, places);
    return (from, to) => numberColumn(numbers.subarray(from, to));
  }
  if (column.kind === 'exact') {
    const entries = new Uint32Array(inverseOf(places).buffer);
    return (from, to) => selectColumn(column, entries.subarray(from, to));
  }
  const values = valuesOf(column);
  const sorted = new Array<unknown>(places.length).fill(undefined);
  for (let entry = 0; entry < places.length; entry++) sorted[places[entry]!] = values[entry];
  return (from, to) => valueColumn(sorted.slice(from, to));
}

function rearrangedNumbers(values: Float64Array, places: Int32Array): Float64Array {
  const sorted = new Float64Array(places.length);
  for (let entry = 0; entry < places.length; entry++) sorted[places[entry]!] = values[entry]!;
  return sorted;
}
