/**
 * The sums of an append-only stream. A cell is a double, to which values are simply added. Just before that would round
 * a sum of whole numbers, it is carried over into an exact number. Invariant: the sum is the double plus the carry.
 */
import {
  type Column,
  type NumberColumn,
  numberColumn,
  type ValueColumn,
  valueColumn,
} from '../../shared/batch/column.js';
import { add, exact, isExact, type Numeric, SAFE_MAX, scaleOf, toDouble, unitsOf } from '../../shared/batch/numeric.js';
import { warm } from '../state/cache.js';
import { numbersAt } from '../state/lists.js';
import type { Accumulator } from './aggregate.js';
import type { Input } from './inputs.js';
import type { Numerics } from './numerics.js';

/** Adding any value replaces it. So a cell needs no flag to tell that it has had only nulls. */
const EMPTY = -0;
const CARRY_BYTES = 96;

/** A cell, in a column where some cell has a carry. Null is an empty one, since not every encoding keeps -0. */
type Saved = number | null | [double: number, units: string, scale: number];

export class Sums implements Accumulator {
  readonly kind = 'compact';
  readonly savedWidth = 1;
  readonly #input: Input<Numerics>;
  #doubles = new Float64Array(0);
  /** By cell, with holes. */
  readonly #carries: (Numeric | undefined)[] = [];
  #carryCount = 0;

  constructor(input: Input<Numerics>) {
    this.#input = input;
  }

  bytes(cellCount: number): number {
    return 8 * cellCount + CARRY_BYTES * this.#carryCount;
  }

  grow(capacity: number): void {
    const doubles = new Float64Array(capacity).fill(EMPTY, this.#doubles.length);
    doubles.set(this.#doubles);
    this.#doubles = doubles;
  }

  add(cells: Int32Array, rows: Int32Array): void {
    const { values, exacts } = this.#input();
    warm(this.#doubles, cells.length);
    for (let i = exacts ? 0 : addSmallValues(this.#doubles, cells, values, rows); i < cells.length; i++) {
      const row = rows[i]!;
      if (exacts?.[row]) this.#carry(cells[i]!, exacts[row]);
      else if (!Number.isNaN(values[row])) this.#addDouble(cells[i]!, values[row]! + 0);
    }
  }

  merge(cells: Int32Array, others: Int32Array): void {
    const doubles = this.#doubles;
    for (let i = this.#carryCount > 0 ? 0 : addSmallSums(doubles, cells, doubles, others); i < cells.length; i++) {
      const carry = this.#carries[others[i]!];
      if (carry !== undefined) this.#carry(cells[i]!, carry);
      this.#addDouble(cells[i]!, doubles[others[i]!]!);
    }
  }

  clear(cells: Int32Array): void {
    const doubles = this.#doubles;
    for (let i = 0; i < cells.length; i++) doubles[cells[i]!] = EMPTY;
    for (let i = 0; this.#carryCount > 0 && i < cells.length; i++) {
      if (this.#carries[cells[i]!] === undefined) continue;
      this.#carries[cells[i]!] = undefined;
      this.#carryCount--;
    }
  }

  save(cells: Int32Array): Column[] {
    if (!this.#haveCarry(cells)) return [numberColumn(numbersAt(this.#doubles, cells))];
    const saved = Array.from(cells, (cell): Saved => {
      const [double, carry] = [this.#doubles[cell]!, this.#carries[cell]];
      if (carry !== undefined) return [double, String(unitsOf(carry, scaleOf(carry))), scaleOf(carry)];
      return Object.is(double, EMPTY) ? null : double;
    });
    return [valueColumn(saved)];
  }

  absorb(cells: Int32Array, rows: Int32Array, [column]: readonly Column[]): void {
    const saved = column as NumberColumn | ValueColumn;
    for (
      let i = saved.kind === 'number' ? addSmallSums(this.#doubles, cells, saved.values, rows) : 0;
      i < cells.length;
      i++
    ) {
      const sum = saved.values[rows[i]!] as Saved;
      if (sum === null) continue;
      if (typeof sum !== 'number') this.#carry(cells[i]!, exact(BigInt(sum[1]), sum[2]));
      this.#addDouble(cells[i]!, typeof sum === 'number' ? sum : sum[0]);
    }
  }

  /** NaN for an empty cell. Undefined unless a finite double tells each of them. */
  doublesAt(cells: Int32Array): Float64Array | undefined {
    if (this.#haveCarry(cells)) return undefined;
    const sums = numbersAt(this.#doubles, cells);
    for (let i = 0; i < sums.length; i++) {
      if (Object.is(sums[i], EMPTY)) sums[i] = NaN;
      else if (!Number.isFinite(sums[i])) return undefined;
    }
    return sums;
  }

  /** Undefined for an empty cell. */
  at(cell: number): Numeric | undefined {
    const [double, carry] = [this.#doubles[cell]!, this.#carries[cell]];
    if (carry === undefined) return Object.is(double, EMPTY) ? undefined : double;
    return isExact(double) ? add(carry, double) : toDouble(carry) + double;
  }

  #haveCarry(cells: Int32Array): boolean {
    return this.#carryCount > 0 && cells.some((cell) => this.#carries[cell] !== undefined);
  }

  #addDouble(cell: number, value: number): void {
    const double = this.#doubles[cell]!;
    if (Math.abs(double + value) > SAFE_MAX && isExact(double) && isExact(value)) {
      this.#carry(cell, double);
      this.#doubles[cell] = value;
    } else {
      this.#doubles[cell] = double + value;
    }
  }

  #carry(cell: number, number: Numeric): void {
    while (this.#carries.length <= cell) this.#carries.push(undefined);
    const carry = this.#carries[cell];
    if (carry === undefined) this.#carryCount++;
    this.#carries[cell] = add(carry ?? 0, number);
  }
}

// Both loops stop where a sum would pass 2^53, and return how far they came.

function addSmallValues(sums: Float64Array, cells: Int32Array, values: Float64Array, rows: Int32Array): number {
  for (let i = 0; i < cells.length; i++) {
    // Adding zero turns a value of -0 into 0, so that it does not pass for an empty sum.
    const value = values[rows[i]!]! + 0;
    const sum = sums[cells[i]!]! + value;
    if (Math.abs(sum) <= Number.MAX_SAFE_INTEGER) sums[cells[i]!] = sum;
    else if (!Number.isNaN(value)) return i;
  }
  return cells.length;
}

function addSmallSums(sums: Float64Array, cells: Int32Array, others: Float64Array, rows: Int32Array): number {
  for (let i = 0; i < cells.length; i++) {
    const sum = sums[cells[i]!]! + others[rows[i]!]!;
    if (Math.abs(sum) > Number.MAX_SAFE_INTEGER) return i;
    sums[cells[i]!] = sum;
  }
  return cells.length;
}
