/**
 * `updates: true`: keeps the last result of each window that may fire again, and puts its deletion before the next.
 * The row itself is kept, since its cell has changed by then, and a function may not answer the same twice.
 */
import { Batch } from '../../../shared/batch/batch.js';
import {
  asNumbers,
  type Column,
  type NumberColumn,
  numberColumn,
  selectColumn,
  valueAt,
  valueColumn,
} from '../../../shared/batch/column.js';
import { concatColumns } from '../../../shared/batch/concat.js';
import { DELETE } from '../../../shared/batch/row-kinds.js';
import { copyValue } from '../../code/user-state.js';
import type { DueQueue } from '../../state/due-queue.js';
import type { Entries } from '../../state/entries.js';
import type { StateTable } from '../../state/keyed-store.js';
import { grownInts, grownNumbers, IdPool, IntList, intsAt, numbersAt } from '../../state/lists.js';
import type { WindowDefinition } from './definition.js';
import { type Fired, lastInstants } from './results.js';
import type { StoreParts, WindowStore } from './window-store.js';

/** A place in the arrays, a map and the queue, and a guess at each value. */
const RESULT_BYTES = 80;
const VALUE_BYTES = 24;

export class SentResults implements StateTable {
  readonly #definition: WindowDefinition;
  readonly #parts: StoreParts;
  readonly #windows: WindowStore;
  readonly #ids = new IdPool();
  /** By the bound that names its window, and then by key. */
  readonly #byWindow = new Map<number, Map<number, number>>();
  /** By the watermark after which its window cannot fire again. */
  readonly #expiries: DueQueue;
  // By result.
  #keys: Int32Array = new Int32Array(0);
  #starts: Float64Array = new Float64Array(0);
  #ends: Float64Array = new Float64Array(0);
  /** One list for each aggregate. */
  readonly #values: unknown[][];

  constructor(definition: WindowDefinition, parts: StoreParts, windows: WindowStore) {
    this.#definition = definition;
    this.#parts = parts;
    this.#windows = windows;
    this.#expiries = parts.timers.queue('event');
    this.#values = parts.results.fields.map(() => []);
  }

  get rows(): number {
    return this.#expiries.size;
  }

  get bytes(): number {
    return (RESULT_BYTES + VALUE_BYTES * this.#values.length) * this.rows;
  }

  /** The results, each after the deletions of those that it replaces. */
  withDeletions(results: Batch, { keys, starts, ends, watermarks, replaced }: Fired): Batch {
    const columns = this.#parts.results.fields.map((field) => results.column(field));
    const isSession = this.#definition.window.type === 'session';
    const deleted = new IntList();
    /** By row: how many deletions come before it. */
    const deletedBefore = new Int32Array(results.length);
    const takeBack = (key: number, bound: number): void => {
      const id = this.#byWindow.get(bound)?.get(key);
      if (id === undefined) return;
      this.#unlist(id);
      deleted.push(id);
    };
    for (let row = 0; row < results.length; row++) {
      const [key, start, end] = [keys[row]!, starts[row]!, ends[row]!];
      if (!isSession) takeBack(key, this.#boundOf(start, end));
      else for (const replacedStart of replaced.get(row) ?? []) takeBack(key, replacedStart);
      deletedBefore[row] = deleted.length;
      if (this.#expiryOf(end) > watermarks[row]!) this.#keep(key, start, end, columns, row);
    }
    if (deleted.length === 0) return results;
    const changes = this.#interleave(results, deleted.view(), deletedBefore);
    for (const id of deleted.view()) this.#free(id);
    return changes;
  }

  /** Call it once all that this watermark fires has been through `withDeletions`. */
  expire(watermark: number): void {
    while (this.#expiries.firstDue <= watermark) {
      const id = this.#expiries.firstId;
      if (this.#windows.isYetToReplace?.(this.#keys[id]!, this.#starts[id]!)) this.#expiries.set(id, Infinity);
      else this.#drop(id);
    }
  }

  /** An entry for each result: its window's start and end, then its aggregates. */
  save(): Entries {
    const ids = this.#expiries.ids();
    const values = this.#values.map((list) => Array.from(ids, (id) => list[id]));
    for (const list of values) this.#definition.checkSavable?.(list);
    const bounds = [this.#starts, this.#ends].map((bound) => numberColumn(numbersAt(bound, ids)));
    return { keys: intsAt(this.#keys, ids), columns: [...bounds, ...values.map(columnOf)] };
  }

  load({ keys, columns: [starts, ends, ...values] }: Entries): void {
    const boundAt = (column: Column | undefined, entry: number): number => (column as NumberColumn).values[entry]!;
    keys.forEach((key, entry) => this.#keep(key, boundAt(starts, entry), boundAt(ends, entry), values, entry));
  }

  #interleave(results: Batch, deleted: Int32Array, deletedBefore: Int32Array): Batch {
    const ends = numbersAt(this.#ends, deleted);
    const values = this.#values.map((list) => columnOf(Array.from(deleted, (id) => list[id])));
    const old = this.#parts.results.columnsOf(
      intsAt(this.#keys, deleted),
      numbersAt(this.#starts, deleted),
      ends,
      values,
    );
    // Rows of the deletions and the results, joined end to end.
    const order = new Uint32Array(deleted.length + results.length);
    const kinds = new Uint8Array(order.length);
    for (let row = 0, deletion = 0; row < results.length; row++) {
      for (; deletion < deletedBefore[row]!; deletion++) {
        order[row + deletion] = deletion;
        kinds[row + deletion] = DELETE;
      }
      order[row + deletion] = deleted.length + row;
    }
    const columns = new Map(
      old.map(([name, column]) => [name, selectColumn(concatColumns([column, results.column(name)]), order)]),
    );
    const rows = results.marks.rows.map((row) => row + (deletedBefore[row - 1] ?? 0));
    const times = lastInstants((columns.get('windowEnd') as NumberColumn).values);
    return Batch.ofColumns(order.length, columns, { marks: { ...results.marks, rows }, times, kinds });
  }

  #keep(key: number, start: number, end: number, columns: readonly Column[], row: number): void {
    const bound = this.#boundOf(start, end);
    // A session can come to start where one did that expired earlier in this batch.
    const expired = this.#byWindow.get(bound)?.get(key);
    if (expired !== undefined) this.#drop(expired);

    const id = this.#ids.take();
    this.#keys = grownInts(this.#keys, id + 1);
    this.#starts = grownNumbers(this.#starts, id + 1);
    this.#ends = grownNumbers(this.#ends, id + 1);
    this.#keys[id] = key;
    this.#starts[id] = start;
    this.#ends[id] = end;
    // A function downstream may change an object, and its deletion must still be as its insertion was.
    for (let i = 0; i < columns.length; i++) this.#values[i]![id] = copyValue(valueAt(columns[i]!, row));
    if (!this.#byWindow.has(bound)) this.#byWindow.set(bound, new Map());
    this.#byWindow.get(bound)!.set(key, id);
    this.#expiries.set(id, this.#expiryOf(end));
    this.#parts.table.retain(key);
  }

  #drop(id: number): void {
    this.#unlist(id);
    this.#free(id);
  }

  #unlist(id: number): void {
    const bound = this.#boundOf(this.#starts[id]!, this.#ends[id]!);
    const byKey = this.#byWindow.get(bound)!;
    byKey.delete(this.#keys[id]!);
    if (byKey.size === 0) this.#byWindow.delete(bound);
    this.#expiries.delete(id);
  }

  #free(id: number): void {
    for (const list of this.#values) list[id] = undefined;
    this.#parts.table.release(this.#keys[id]!);
    this.#ids.give(id);
  }

  /** Cumulative windows share their start, and a session's end moves. */
  #boundOf(start: number, end: number): number {
    return this.#definition.window.type === 'session' ? start : end;
  }

  #expiryOf(end: number): number {
    return end - 1 + this.#parts.allowedLatenessMs;
  }
}

function columnOf(values: readonly unknown[]): Column {
  const numbers = asNumbers(values);
  return numbers ? numberColumn(numbers) : valueColumn(values);
}
