/** The least or greatest of each cell's numbers and times, on an append-only stream. */
import { type Column, numberColumn, valuesOf } from '../../shared/batch/column.js';
import { numericValue } from '../../shared/batch/numeric.js';
import { warm } from '../state/cache.js';
import { numbersAt } from '../state/lists.js';
import type { Accumulator } from './aggregate.js';
import { breakTie, type Comparables, comparablesOf, type Compared, comparedColumn } from './comparables.js';
import type { Input } from './inputs.js';

const TEXT_BYTES = 56;

export class Extremes implements Accumulator {
  readonly kind = 'compact';
  readonly savedWidth = 1;
  readonly #side: -1 | 1;
  readonly #input: Input<Comparables>;
  /** An empty cell has NaN. */
  #doubles = new Float64Array(0);
  /** By cell, with holes. */
  readonly #texts: (string | undefined)[] = [];
  #textCount = 0;
  /** A saved column comes in many runs of rows, and is read once. */
  readonly #loaded = new WeakMap<Column, Comparables>();

  /** `side` is that of the winner in a comparison. */
  constructor(side: -1 | 1, input: Input<Comparables>) {
    this.#side = side;
    this.#input = input;
  }

  bytes(cellCount: number): number {
    return 8 * cellCount + TEXT_BYTES * this.#textCount;
  }

  grow(capacity: number): void {
    const doubles = new Float64Array(capacity).fill(NaN, this.#doubles.length);
    doubles.set(this.#doubles);
    this.#doubles = doubles;
  }

  add(cells: Int32Array, rows: Int32Array): void {
    warm(this.#doubles, cells.length);
    this.#offer(cells, rows, this.#input());
  }

  merge(cells: Int32Array, others: Int32Array): void {
    this.#offer(cells, others, {
      kind: 'number',
      values: this.#doubles,
      texts: this.#textCount > 0 ? this.#texts : undefined,
    });
  }

  clear(cells: Int32Array): void {
    const doubles = this.#doubles;
    for (let i = 0; i < cells.length; i++) doubles[cells[i]!] = NaN;
    for (let i = 0; this.#textCount > 0 && i < cells.length; i++) this.#setText(cells[i]!, undefined);
  }

  save(cells: Int32Array): Column[] {
    return [this.read(cells)];
  }

  absorb(cells: Int32Array, rows: Int32Array, [saved]: readonly Column[]): void {
    if (saved!.kind === 'number') return this.#offer(cells, rows, saved!);
    if (!this.#loaded.has(saved!)) this.#loaded.set(saved!, comparablesOf(valuesOf(saved!) as Compared[]));
    this.#offer(cells, rows, this.#loaded.get(saved!)!);
  }

  read(cells: Int32Array): Column {
    if (this.#textCount === 0) return numberColumn(numbersAt(this.#doubles, cells));
    return comparedColumn(Array.from(cells, (cell) => this.#texts[cell] ?? numericValue(this.#doubles[cell]!)));
  }

  #offer(cells: Int32Array, rows: Int32Array, { values, texts }: Comparables): void {
    const doubles = this.#doubles;
    if (!texts && this.#textCount === 0)
      return (this.#side < 0 ? keepLeast : keepGreatest)(doubles, cells, values, rows);
    for (let i = 0; i < cells.length; i++) {
      const cell = cells[i]!;
      const value = values[rows[i]!]!;
      const text = texts?.[rows[i]!];
      const order = value === doubles[cell] ? breakTie(value, text, this.#texts[cell]) : value - doubles[cell]!;
      if (Number.isNaN(value) || order * this.#side <= 0) continue;
      doubles[cell] = value;
      this.#setText(cell, text);
    }
  }

  #setText(cell: number, text: string | undefined): void {
    while (this.#texts.length <= cell) this.#texts.push(undefined);
    this.#textCount += Number(text !== undefined) - Number(this.#texts[cell] !== undefined);
    this.#texts[cell] = text;
  }
}

// Every comparison with NaN is false, so an empty cell takes any value.

function keepLeast(kept: Float64Array, cells: Int32Array, values: Float64Array, rows: Int32Array): void {
  for (let i = 0; i < cells.length; i++) {
    const value = values[rows[i]!]!;
    if (!(kept[cells[i]!]! <= value) && !Number.isNaN(value)) kept[cells[i]!] = value;
  }
}

function keepGreatest(kept: Float64Array, cells: Int32Array, values: Float64Array, rows: Int32Array): void {
  for (let i = 0; i < cells.length; i++) {
    const value = values[rows[i]!]!;
    if (!(kept[cells[i]!]! >= value) && !Number.isNaN(value)) kept[cells[i]!] = value;
  }
}
