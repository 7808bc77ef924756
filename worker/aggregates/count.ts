/** `count`: of records, or of values that are not null. */
import { type Column, isNullAt, type NumberColumn, numberColumn } from '../../shared/batch/column.js';
import { DELETE } from '../../shared/batch/row-kinds.js';
import { warm } from '../state/cache.js';
import { numbersAt } from '../state/lists.js';
import type { Accumulator, Aggregate, AggregateFactory } from './aggregate.js';
import type { Input } from './inputs.js';
import { ObjectAccumulator } from './object-accumulator.js';

export const createCount: AggregateFactory = ({ of }, inputs, { retracts }) => count(retracts, of && inputs.values(of));

/** With no input, of records. */
export function count(retracts = false, input?: Input): Aggregate {
  if (retracts) return retractingCount(input);
  const counts = new Counts(input);
  return { accumulators: [counts], results: (cells) => numberColumn(counts.read(cells)) };
}

function retractingCount(input: Input | undefined): Aggregate {
  const counts = new ObjectAccumulator<number>({
    kind: 'growing',
    adder({ kinds }) {
      const column = input?.();
      return (count = 0, row) => {
        if (column && isNullAt(column, row)) return count;
        return kinds?.[row] === DELETE ? Math.max(0, count - 1) : count + 1;
      };
    },
    merge: (count = 0, other) => count + other,
    bytes: () => 0,
  });
  return { accumulators: [counts], results: (cells) => counts.numbers(cells, (count) => count, 0) };
}

export class Counts implements Accumulator {
  readonly kind = 'compact';
  readonly savedWidth = 1;
  readonly countsRecords: boolean;
  readonly #input: Input | undefined;
  #counts: Float64Array = new Float64Array(0);

  constructor(input: Input | undefined) {
    this.#input = input;
    this.countsRecords = !input;
  }

  bytes(cellCount: number): number {
    return 8 * cellCount;
  }

  grow(capacity: number): void {
    const counts = new Float64Array(capacity);
    counts.set(this.#counts);
    this.#counts = counts;
  }

  add(cells: Int32Array, rows: Int32Array): void {
    warm(this.#counts, cells.length);
    const column = this.#input?.();
    if (!column) countRows(this.#counts, cells);
    else if (column.kind === 'number') countNumbers(this.#counts, cells, column.values, rows);
    else countValues(this.#counts, cells, column, rows);
  }

  merge(cells: Int32Array, others: Int32Array): void {
    addCounts(this.#counts, cells, this.#counts, others);
  }

  clear(cells: Int32Array): void {
    const counts = this.#counts;
    for (let i = 0; i < cells.length; i++) counts[cells[i]!] = 0;
  }

  save(cells: Int32Array): Column[] {
    return [numberColumn(this.read(cells))];
  }

  absorb(cells: Int32Array, rows: Int32Array, [saved]: readonly Column[]): void {
    addCounts(this.#counts, cells, (saved as NumberColumn).values, rows);
  }

  read(cells: Int32Array): Float64Array {
    return numbersAt(this.#counts, cells);
  }
}

function countRows(counts: Float64Array, cells: Int32Array): void {
  for (let i = 0; i < cells.length; i++) counts[cells[i]!]!++;
}

function countNumbers(counts: Float64Array, cells: Int32Array, values: Float64Array, rows: Int32Array): void {
  for (let i = 0; i < cells.length; i++) if (!Number.isNaN(values[rows[i]!])) counts[cells[i]!]!++;
}

function countValues(counts: Float64Array, cells: Int32Array, column: Column, rows: Int32Array): void {
  for (let i = 0; i < cells.length; i++) if (!isNullAt(column, rows[i]!)) counts[cells[i]!]!++;
}

function addCounts(counts: Float64Array, cells: Int32Array, others: Float64Array, rows: Int32Array): void {
  for (let i = 0; i < cells.length; i++) counts[cells[i]!]! += others[rows[i]!]!;
}
