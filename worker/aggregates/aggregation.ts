/** A step's aggregates together: their cells, and what they read of each batch. */
import type { Batch } from '../../shared/batch/batch.js';
import type { Column } from '../../shared/batch/column.js';
import type { RowFailure } from '../../shared/batch/rejection.js';
import type { AggregateSpec } from '../../shared/job/aggregates/kinds.js';
import { type Accumulator, type Aggregate, type Firings, IN_A_WINDOW } from './aggregate.js';
import { createAggregate } from './built-in.js';
import { Cells } from './cells.js';
import { count } from './count.js';
import { Inputs } from './inputs.js';
import { savedColumnsOf } from './partials.js';

/** New, empty aggregates, by the field that each fills in a result. */
export type CreateAggregates = (inputs: Inputs) => Map<string, Aggregate>;

export function builtInAggregates(specs: readonly AggregateSpec[], usage = IN_A_WINDOW): CreateAggregates {
  return (inputs) => new Map(specs.map((spec) => [spec.name, createAggregate(spec, inputs, usage)]));
}

export class Aggregation {
  readonly aggregates: ReadonlyMap<string, Aggregate>;
  readonly cells: Cells;
  /** How many of a saved cell's columns are the aggregates', and which column counts its records. */
  readonly savedWidth: number;
  readonly countColumn: number;
  readonly #inputs = new Inputs();

  /** With `needsCount`, cells count their records even if no aggregate does: in one more column, after the others. */
  constructor(create: CreateAggregates, { needsCount = false } = {}) {
    this.aggregates = create(this.#inputs);
    const own = [...this.aggregates.values()].flatMap(({ accumulators }) => accumulators);
    const counter = own.findIndex(({ countsRecords }) => countsRecords);
    this.cells = new Cells(needsCount && counter < 0 ? [...own, ...count().accumulators] : own);
    this.savedWidth = widthOf(own);
    this.countColumn = counter < 0 ? this.savedWidth : widthOf(own.slice(0, counter));
  }

  /** The cells read from this batch, of records or of partial aggregates, until the next. */
  read(batch: Batch, failures: RowFailure[]): void {
    this.cells.readFrom(batch.weights ? savedColumnsOf(batch) : batch);
    if (!batch.weights) this.#inputs.read(batch, failures);
  }

  /** A column for each aggregate. */
  results(cells: Int32Array, firings?: Firings): Column[] {
    this.cells.settle();
    return Array.from(this.aggregates.values(), (aggregate) => aggregate.results(cells, firings));
  }
}

function widthOf(accumulators: readonly Accumulator[]): number {
  return accumulators.reduce((width, { savedWidth }) => width + savedWidth, 0);
}
