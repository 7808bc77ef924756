/**
 * Fires one sliding window after another, at a constant cost for each result, and with no subtracting.
 *
 * The window is split in two. For its older part, each key has a chain of suffixes: one cell for each of its panes,
 * holding that pane and all later ones up to the split. For the newer part, it has one running total.
 * A result is the first suffix still inside the window, merged with the total. When the window's start passes the
 * split, all its panes become the older part. So a pane is merged three times, whatever size / slide is.
 *
 *     panes      1    2    3  |  4    5          window 2..5 = suffix 23 + total 45
 *     suffixes  123   23   3  |  total 45
 *
 * Cells that grow would be copied into every suffix, so for them each window is one fresh total.
 * All of this can be rebuilt from the panes, and is not saved.
 */
import { grownInts, grownNumbers, IntList, NONE } from '../../state/lists.js';
import type { Pane, Panes } from './panes.js';
import type { StoreParts } from './window-store.js';

export class Slider {
  readonly #parts: StoreParts;
  readonly #panes: Panes;
  #split = -Infinity;
  /** Of the window that it holds. */
  #end = -Infinity;

  /** The keys that have a suffix or a total. */
  readonly #keys = new IntList();
  // While a window fires: how many of those it has been through, and how many of them remain.
  #visited = 0;
  #remaining = 0;

  // By key.
  #firstSuffix: Int32Array = new Int32Array(0);
  #total: Int32Array = new Int32Array(0);
  // By a suffix's cell.
  #nextSuffix: Int32Array = new Int32Array(0);
  #suffixStart: Float64Array = new Float64Array(0);

  constructor(parts: StoreParts, panes: Panes) {
    this.#parts = parts;
    this.#panes = panes;
  }

  /** Fires a window for all its keys. False if the results filled up first, and it must be called again. */
  fire(start: number, end: number, watermark: number): boolean {
    const { table, cells, results } = this.#parts;
    if (end !== this.#end) this.#moveTo(start, end);
    const keys = this.#keys;
    for (; this.#visited < keys.length; this.#visited++) {
      if (results.isFull) return false;
      const key = keys.items[this.#visited]!;
      const suffix = this.#dropSuffixesBefore(key, start);
      const total = this.#total[key]!;
      if (suffix === NONE && total === NONE) {
        table.release(key);
        continue;
      }
      keys.items[this.#remaining++] = key;
      results.add(key, cells.kind === 'compact' ? this.#merged(suffix, total) : total, start, end, watermark, false);
    }
    keys.length = this.#remaining;
    this.#visited = this.#remaining = 0;
    if (cells.kind !== 'compact') {
      this.clear();
      results.capture();
    }
    return true;
  }

  /** A row has been added to a pane, which it may have taken in already. */
  addLate(row: number, key: number, pane: Pane): void {
    if (pane.start >= this.#end) return;
    const { cells } = this.#parts;
    this.#makeRoomForKeys();
    this.#enlist(key);
    if (pane.start >= this.#split) return cells.add(this.#totalOf(key), row);

    let previous = NONE;
    let suffix = this.#firstSuffix[key]!;
    while (suffix !== NONE && this.#suffixStart[suffix]! < pane.start) {
      cells.add(suffix, row);
      previous = suffix;
      suffix = this.#nextSuffix[suffix]!;
    }
    if (suffix === NONE || this.#suffixStart[suffix] !== pane.start) {
      suffix = this.#suffixBefore(suffix, pane.start);
      if (previous === NONE) this.#firstSuffix[key] = suffix;
      else this.#nextSuffix[previous] = suffix;
    }
    cells.add(suffix, row);
  }

  clear(): void {
    const { table, cells } = this.#parts;
    for (const key of this.#keys.view()) {
      this.#dropSuffixesBefore(key, Infinity);
      if (this.#total[key] !== NONE) cells.retire(this.#total[key]!);
      this.#total[key] = NONE;
      table.release(key);
    }
    this.#keys.length = 0;
    this.#split = this.#end = -Infinity;
  }

  #moveTo(start: number, end: number): void {
    this.#makeRoomForKeys();
    if (start < this.#split) {
      for (const pane of this.#panes.between(this.#end, end)) this.#addToTotals(pane);
    } else if (this.#parts.cells.kind === 'compact') {
      this.clear();
      for (const pane of this.#panes.waitingBefore(end).reverse()) this.#prependSuffixes(pane);
      this.#split = end;
    } else {
      for (const pane of this.#panes.waitingBefore(end)) this.#addToTotals(pane);
    }
    this.#end = end;
  }

  #addToTotals({ keys, cells }: Pane): void {
    for (let i = 0; i < keys.length; i++) {
      const key = keys.items[i]!;
      this.#enlist(key);
      this.#parts.cells.merge(this.#totalOf(key), cells.items[i]!);
    }
  }

  #prependSuffixes({ keys, cells, start }: Pane): void {
    for (let i = 0; i < keys.length; i++) {
      const key = keys.items[i]!;
      this.#enlist(key);
      const suffix = this.#suffixBefore(this.#firstSuffix[key]!, start);
      this.#parts.cells.merge(suffix, cells.items[i]!);
      this.#firstSuffix[key] = suffix;
    }
  }

  /** A new suffix that leads to `next`, and so far holds the same. */
  #suffixBefore(next: number, start: number): number {
    const { cells } = this.#parts;
    const suffix = cells.create();
    if (suffix >= this.#nextSuffix.length) {
      this.#nextSuffix = grownInts(this.#nextSuffix, suffix + 1);
      this.#suffixStart = grownNumbers(this.#suffixStart, suffix + 1);
    }
    this.#nextSuffix[suffix] = next;
    this.#suffixStart[suffix] = start;
    if (next !== NONE) cells.merge(suffix, next);
    return suffix;
  }

  /** Returns the first that remains. */
  #dropSuffixesBefore(key: number, start: number): number {
    let suffix = this.#firstSuffix[key]!;
    for (; suffix !== NONE && this.#suffixStart[suffix]! < start; suffix = this.#nextSuffix[suffix]!) {
      this.#parts.cells.retire(suffix);
    }
    return (this.#firstSuffix[key] = suffix);
  }

  /** A cell for one result. */
  #merged(suffix: number, total: number): number {
    const { cells } = this.#parts;
    const whole = cells.create();
    if (suffix !== NONE) cells.merge(whole, suffix);
    if (total !== NONE) cells.merge(whole, total);
    cells.retire(whole);
    return whole;
  }

  #totalOf(key: number): number {
    if (this.#total[key] === NONE) this.#total[key] = this.#parts.cells.create();
    return this.#total[key]!;
  }

  /** Call it just before giving the key a suffix or a total. */
  #enlist(key: number): void {
    if (this.#firstSuffix[key] !== NONE || this.#total[key] !== NONE) return;
    this.#keys.push(key);
    this.#parts.table.retain(key);
  }

  #makeRoomForKeys(): void {
    const { idBound } = this.#parts.table;
    this.#firstSuffix = grownInts(this.#firstSuffix, idBound, NONE);
    this.#total = grownInts(this.#total, idBound, NONE);
  }
}
