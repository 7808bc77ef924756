/**
 * Count windows. A key's records are cut into panes wherever a window starts or ends, and it keeps a queue of those
 * that are in its next window. Cells that keep an order are never merged, so there each takes all later records too.
 *
 *     size 5, slide 2     records  1 | 2 | 3 | 4 | 5 | 6      fires 12, 1234, 23456
 */
import { type NumberColumn, numberColumn } from '../../../shared/batch/column.js';
import type { CountWindowSpec } from '../../../shared/job/specs.js';
import { FINAL_WATERMARK } from '../../../shared/time/watermark.js';
import type { Entries } from '../../state/entries.js';
import { grownNumbers, IntList, NONE, numbersAt } from '../../state/lists.js';
import { type KeyedRows, type Waiting, waitingFor } from '../keyed/keyed-operator.js';
import { CellQueues } from './cell-queues.js';
import type { MovingFrames } from './moving-frames.js';
import type { StoreParts, WindowStore } from './window-store.js';

// Places in the arrays here and in the queues.
const KEY_BYTES = 32;
const PANE_BYTES = 16;

export class CountWindows implements WindowStore {
  rows = 0;
  readonly #parts: StoreParts;
  readonly #slide: number;
  /** How many records a window shares with the next. If it is negative, so many are skipped between the two. */
  readonly #overlap: number;
  /** How many records after a firing a window starts. */
  readonly #startsAfter: number;
  readonly #isOrdered: boolean;
  readonly #queues: CellQueues;
  readonly #frames: readonly MovingFrames[];

  // By key: how many records have come since it last fired, and how many are in its panes.
  #sinceFiring: Float64Array = new Float64Array(0);
  #held: Float64Array = new Float64Array(0);
  /** By a pane's cell. */
  #lengths: Float64Array = new Float64Array(0);
  /** Once the input has ended: the keys that are left. */
  #unfinished: number[] | undefined;

  constructor(parts: StoreParts, { size, slide }: CountWindowSpec, frames: readonly MovingFrames[]) {
    this.#frames = frames;
    this.#parts = parts;
    this.#slide = slide;
    this.#overlap = size - slide;
    this.#startsAfter = size > slide ? (slide - (size % slide)) % slide : 0;
    this.#isOrdered = parts.cells.kind === 'ordered';
    this.#queues = new CellQueues(parts.cells);
    parts.timers.queue('event').set(0, FINAL_WATERMARK);
  }

  get bytes(): number {
    const own = KEY_BYTES * this.#parts.table.retainedCount + PANE_BYTES * this.rows;
    return this.#frames.reduce((bytes, frames) => bytes + frames.bytes, own);
  }

  place({ keys }: KeyedRows, from: number, to: number, watermark: number): number {
    const { results } = this.#parts;
    this.#makeRoom();
    let row = from;
    while (row < to && !results.isFull) {
      const key = keys[row]!;
      if (key !== NONE && this.#add(key, row) === this.#slide) this.#fire(key, this.#overlap, watermark);
      row++;
    }
    this.#queues.flush();
    return row;
  }

  /** Only the end of the input is ever due. */
  advance(watermark: number): boolean {
    const keys = (this.#unfinished ??= Array.from(this.#parts.table.retainedIds()).reverse());
    while (keys.length > 0 && !this.#parts.results.isFull) {
      const key = keys.pop()!;
      if (this.#sinceFiring[key]! > 0 && this.#held[key]! > 0) this.#fire(key, 0, watermark);
      else this.#keepOnly(key, 0);
    }
    this.#queues.flush();
    return keys.length === 0;
  }

  inspect(): Waiting {
    return { ...waitingFor(Infinity), openWindows: this.#parts.table.retainedCount };
  }

  /**
   * An entry for each pane, oldest first: how many records its key has had since it fired, how many the pane has,
   * whether it is a suffix, the moving aggregates' values, and its cell.
   */
  save(): Entries {
    const queues = this.#queues;
    const [keys, panes] = [new IntList(), new IntList()];
    for (const key of this.#parts.table.retainedIds()) {
      for (let pane = queues.firstOf(key); pane !== NONE; pane = queues.after(pane)) {
        keys.push(key);
        panes.push(pane);
      }
    }
    const own = [
      numbersAt(this.#sinceFiring, keys.view()),
      numbersAt(this.#lengths, panes.view()),
      Float64Array.from(panes.view(), (pane) => Number(queues.isSuffix(pane))),
    ];
    const columns = [
      ...own.map((values) => numberColumn(values)),
      ...this.#frames.map((frames) => frames.save(keys.view())),
      ...this.#parts.cells.save(panes.view()),
    ];
    return { keys: keys.view(), columns };
  }

  load({ keys, columns }: Entries): void {
    const [sinceFiring, lengths, areSuffixes] = columns.slice(0, 3).map((column) => (column as NumberColumn).values);
    const { cells } = this.#parts;
    this.#makeRoom();
    this.#frames.forEach((frames, index) => frames.load(keys, columns[3 + index]!));
    cells.readFrom(columns.slice(3 + this.#frames.length));
    keys.forEach((key, entry) => {
      const pane = this.#openPane(key, areSuffixes![entry] === 1);
      cells.add(pane, entry);
      this.#sinceFiring[key] = sinceFiring![entry]!;
      this.#held[key]! += this.#lengths[pane] = lengths![entry]!;
    });
  }

  /** Returns how many records the key has had since it last fired. */
  #add(key: number, row: number): number {
    const queues = this.#queues;
    const since = this.#sinceFiring[key]!;
    let pane = queues.lastOf(key);
    if (pane === NONE || since === this.#startsAfter || (since === 0 && !this.#isOrdered)) pane = this.#openPane(key);
    if (since + this.#overlap >= 0) {
      const { cells } = this.#parts;
      for (let cell = this.#isOrdered ? queues.firstOf(key) : pane; cell !== NONE; cell = queues.after(cell))
        cells.add(cell, row);
      for (let i = 0; i < this.#frames.length; i++) this.#frames[i]!.add(key, row);
      this.#lengths[pane]!++;
      this.#held[key]!++;
    }
    return (this.#sinceFiring[key] = since + 1);
  }

  #openPane(key: number, isSuffix = false): number {
    if (this.#queues.firstOf(key) === NONE) this.#parts.table.retain(key);
    const pane = this.#queues.open(key, isSuffix);
    if (pane >= this.#lengths.length) this.#lengths = grownNumbers(this.#lengths, pane + 1);
    this.#lengths[pane] = 0;
    this.rows++;
    return pane;
  }

  #fire(key: number, keptCount: number, watermark: number): void {
    const { cells, results } = this.#parts;
    const overlaps = this.#overlap > 0;
    const cell = overlaps && !this.#isOrdered ? this.#queues.whole(key) : this.#queues.firstOf(key);
    results.add(key, cell, -Infinity, Infinity, watermark, false);
    for (let i = 0; i < this.#frames.length; i++) results.noteListed(this.#frames[i]!.fire(key));
    this.#keepOnly(key, keptCount);
    if (!overlaps || cells.kind === 'compact') return;
    // The cell is large, or is about to change.
    this.#queues.flush();
    results.capture();
  }

  /** Drops the panes before the key's last `count` records. */
  #keepOnly(key: number, count: number): void {
    const queues = this.#queues;
    this.#sinceFiring[key] = 0;
    for (let i = 0; i < this.#frames.length; i++) this.#frames[i]!.keepOnly(key, count);
    for (let pane; (pane = queues.firstOf(key)) !== NONE; this.rows--) {
      if (count > 0 && this.#held[key]! <= count) return;
      this.#held[key]! -= this.#lengths[pane]!;
      queues.dropFirst(key);
    }
    this.#parts.table.release(key);
  }

  #makeRoom(): void {
    const { idBound } = this.#parts.table;
    this.#queues.makeRoom(idBound);
    this.#sinceFiring = grownNumbers(this.#sinceFiring, idBound);
    this.#held = grownNumbers(this.#held, idBound);
  }
}
