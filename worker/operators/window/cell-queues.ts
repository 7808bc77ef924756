/**
 * Queues of cells, each of which can give a cell that holds all of its own, oldest first, while they come and go.
 *
 * As in `Slider`, a queue has an older part, whose cells have become suffixes, and a newer part with a running total.
 * So a compact cell is merged three times, however long it stays. Cells that grow are merged afresh for each result.
 */
import type { Cells } from '../../aggregates/cells.js';
import { grownInts, IntList, NONE } from '../../state/lists.js';

export class CellQueues {
  readonly #cells: Cells;

  // By queue.
  #first: Int32Array = new Int32Array(0);
  #last: Int32Array = new Int32Array(0);
  #total: Int32Array = new Int32Array(0);
  /** From this cell on, none is in a suffix or the total yet. */
  #firstUnmerged: Int32Array = new Int32Array(0);
  // By cell.
  #next: Int32Array = new Int32Array(0);
  #isSuffix: Int32Array = new Int32Array(0);

  /** Pairs of a cell and what is to be merged into it. `Cells` is slow when adding and merging take turns. */
  readonly #merges = new IntList();
  readonly #reversed = new IntList();

  constructor(cells: Cells) {
    this.#cells = cells;
  }

  /** For the queues below `count`, which start empty. */
  makeRoom(count: number): void {
    this.#first = grownInts(this.#first, count, NONE);
    this.#last = grownInts(this.#last, count, NONE);
    this.#total = grownInts(this.#total, count, NONE);
    this.#firstUnmerged = grownInts(this.#firstUnmerged, count, NONE);
  }

  firstOf(queue: number): number {
    return this.#first[queue]!;
  }

  lastOf(queue: number): number {
    return this.#last[queue]!;
  }

  after(cell: number): number {
    return this.#next[cell]!;
  }

  isSuffix(cell: number): boolean {
    return this.#isSuffix[cell] === 1;
  }

  /** Appends a new cell, which may be filled until `whole` is next called. Only a saved one starts as a suffix. */
  open(queue: number, isSuffix = false): number {
    const cell = this.#cells.create();
    if (cell >= this.#next.length) {
      this.#next = grownInts(this.#next, cell + 1);
      this.#isSuffix = grownInts(this.#isSuffix, cell + 1);
    }
    this.#next[cell] = NONE;
    this.#isSuffix[cell] = isSuffix ? 1 : 0;
    if (this.#first[queue] === NONE) this.#first[queue] = cell;
    else this.#next[this.#last[queue]!] = cell;
    this.#last[queue] = cell;
    if (!isSuffix && this.#firstUnmerged[queue] === NONE) this.#firstUnmerged[queue] = cell;
    return cell;
  }

  dropFirst(queue: number): void {
    const cell = this.#first[queue]!;
    const next = (this.#first[queue] = this.#next[cell]!);
    this.#cells.retire(cell);
    if (next === NONE) this.#last[queue] = NONE;
    if (next !== NONE && this.isSuffix(next)) return;
    if (this.#total[queue] !== NONE) this.#cells.retire(this.#total[queue]!);
    this.#total[queue] = NONE;
    this.#firstUnmerged[queue] = next;
  }

  /** A cell for one result, of a queue that is not empty. Call `flush` before it is read. */
  whole(queue: number): number {
    const whole = this.#cells.create();
    const first = this.#first[queue]!;
    if (this.#cells.kind === 'compact') {
      if (this.isSuffix(first)) this.#extendTotal(queue);
      else this.#makeSuffixes(queue);
      this.#merge(whole, first);
      if (this.#total[queue] !== NONE) this.#merge(whole, this.#total[queue]!);
    } else {
      for (let cell = first; cell !== NONE; cell = this.#next[cell]!) this.#merge(whole, cell);
    }
    this.#cells.retire(whole);
    return whole;
  }

  flush(): void {
    const { items, length } = this.#merges;
    for (let i = 0; i < length; i += 2) this.#cells.merge(items[i]!, items[i + 1]!);
    this.#merges.length = 0;
  }

  #extendTotal(queue: number): void {
    for (let cell = this.#firstUnmerged[queue]!; cell !== NONE; cell = this.#next[cell]!) {
      if (this.#total[queue] === NONE) this.#total[queue] = this.#cells.create();
      this.#merge(this.#total[queue]!, cell);
    }
    this.#firstUnmerged[queue] = NONE;
  }

  #makeSuffixes(queue: number): void {
    const cells = this.#reversed;
    for (let cell = this.#first[queue]!; cell !== NONE; cell = this.#next[cell]!) {
      cells.push(cell);
      this.#isSuffix[cell] = 1;
    }
    for (let i = cells.length - 1; i > 0; i--) this.#merge(cells.items[i - 1]!, cells.items[i]!);
    cells.length = 0;
    this.#firstUnmerged[queue] = NONE;
  }

  #merge(cell: number, other: number): void {
    this.#merges.push(cell);
    this.#merges.push(other);
  }
}
