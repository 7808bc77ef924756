/**
 * The accumulators' cells. Windows say what is to happen to them one at a time, and this gathers it into runs,
 * so that each accumulator works in one tight loop. Invariant: every change takes effect in the order it was asked for.
 */
import { Batch, BATCH_ROWS_MAX } from '../../shared/batch/batch.js';
import type { Column } from '../../shared/batch/column.js';
import { grownInts, IdPool, IntList } from '../state/lists.js';
import type { Accumulator, AccumulatorKind } from './aggregate.js';

const NO_ROWS = Batch.ofColumns(0, []);

export class Cells {
  /** The most demanding of its accumulators' kinds. */
  readonly kind: AccumulatorKind;
  readonly #accumulators: readonly Accumulator[];
  readonly #ids = new IdPool();
  readonly #retired = new IntList();
  #capacity = 0;
  /** What the rows given to `add` are rows of: records, or saved cells. */
  #source: Batch | readonly Column[] = NO_ROWS;

  // The run that has not been applied yet.
  #targets: Int32Array = new Int32Array(0);
  #operands: Int32Array = new Int32Array(0);
  #pending = 0;
  #isMerging = false;

  constructor(accumulators: readonly Accumulator[]) {
    this.#accumulators = accumulators;
    this.kind =
      (['ordered', 'growing'] as const).find((kind) => accumulators.some((each) => each.kind === kind)) ?? 'compact';
  }

  get bytes(): number {
    return this.#accumulators.reduce((bytes, accumulator) => bytes + accumulator.bytes(this.#ids.used), 0);
  }

  /** An empty cell. */
  create(): number {
    const cell = this.#ids.take();
    if (cell === this.#capacity) this.#grow();
    return cell;
  }

  /** From now on `add` takes rows of this batch of records, or of these columns, which `save` gave. */
  readFrom(source: Batch | readonly Column[]): void {
    this.settle();
    this.#source = source;
  }

  add(cell: number, row: number): void {
    this.#ask(false, cell, row);
  }

  /** Adds the rows from `from` to `to`, each to the next of `cells`. */
  addRows(cells: Int32Array, from: number, to: number): void {
    this.#makeRoom(false, to - from);
    this.#targets.set(cells.subarray(0, to - from), this.#pending);
    const operands = this.#operands;
    for (let row = from, at = this.#pending; row < to;) operands[at++] = row++;
    this.#pending += to - from;
  }

  /** Leaves `other` as it is. */
  merge(cell: number, other: number): void {
    this.#ask(true, cell, other);
  }

  /** Applies all that has been asked for. Call it before reading an accumulator. */
  settle(): void {
    if (this.#pending === 0) return;
    const cells = this.#targets.subarray(0, this.#pending);
    const operands = this.#operands.subarray(0, this.#pending);
    const source = this.#source;
    this.#pending = 0;
    let column = 0;
    for (const accumulator of this.#accumulators) {
      if (this.#isMerging) accumulator.merge(cells, operands);
      else if (source instanceof Batch) accumulator.add(cells, operands, source);
      else accumulator.absorb(cells, operands, source.slice(column, (column += accumulator.savedWidth)));
    }
  }

  save(cells: Int32Array): Column[] {
    this.settle();
    return this.#accumulators.flatMap((accumulator) => accumulator.save(cells));
  }

  /** The cell will not change again. It keeps its contents until `recycle`, since a result may still need them. */
  retire(cell: number): void {
    this.#retired.push(cell);
  }

  retireAll(cells: Int32Array): void {
    this.#retired.pushAll(cells);
  }

  recycle(): void {
    if (this.#retired.length === 0) return;
    this.settle();
    const cells = this.#retired.view();
    for (const accumulator of this.#accumulators) accumulator.clear(cells);
    this.#ids.giveAll(cells);
    this.#retired.length = 0;
  }

  #ask(isMerging: boolean, cell: number, operand: number): void {
    if (this.#isMerging !== isMerging || this.#pending === this.#targets.length) this.#makeRoom(isMerging, 1);
    this.#targets[this.#pending] = cell;
    this.#operands[this.#pending++] = operand;
  }

  #makeRoom(isMerging: boolean, count: number): void {
    if (this.#isMerging !== isMerging || this.#pending + count > BATCH_ROWS_MAX) this.settle();
    this.#isMerging = isMerging;
    this.#targets = grownInts(this.#targets, this.#pending + count);
    this.#operands = grownInts(this.#operands, this.#pending + count);
  }

  #grow(): void {
    this.#capacity += Math.max(64, this.#capacity >> 1);
    for (const accumulator of this.#accumulators) accumulator.grow(this.#capacity);
  }
}
