/** Gets a batch ready to be put in windows: its keys become ids, and the aggregates' expressions are evaluated. */
import { assert } from '../../../shared/assert.js';
import type { Batch } from '../../../shared/batch/batch.js';
import type { RowFailure } from '../../../shared/batch/rejection.js';
import type { Accumulator, Aggregate } from '../../aggregates/aggregate.js';
import { Cells } from '../../aggregates/cells.js';
import { Inputs } from '../../aggregates/inputs.js';
import { count } from '../../aggregates/count.js';
import { encodeKeys } from '../../state/key-bytes.js';
import { KeyTable } from '../../state/key-table.js';
import { NONE } from '../../state/lists.js';
import type { WindowDefinition } from './definition.js';
import { keyColumnsOf, savedColumnsOf } from './partials.js';

const NO_KEYS = new Int32Array(0);
const NO_TIMES = new Float64Array(0);

export class Intake {
  readonly table = new KeyTable();
  readonly aggregates: ReadonlyMap<string, Aggregate>;
  readonly cells: Cells;
  /** How many of a saved cell's columns are the aggregates', and which column counts its records. */
  readonly savedWidth: number;
  readonly countColumn: number;
  readonly #definition: WindowDefinition;
  readonly #inputs = new Inputs();

  /** With `needsCount`, cells count their records even if no aggregate does: in one more column, after the others. */
  constructor(definition: WindowDefinition, { needsCount = false } = {}) {
    this.#definition = definition;
    this.aggregates = definition.createAggregates(this.#inputs);
    const own = [...this.aggregates.values()].flatMap(({ accumulators }) => accumulators);
    const counter = own.findIndex(({ countsRecords }) => countsRecords);
    this.cells = new Cells(needsCount && counter < 0 ? [...own, ...count().accumulators] : own);
    this.savedWidth = widthOf(own);
    this.countColumn = counter < 0 ? this.savedWidth : widthOf(own.slice(0, counter));
  }

  /** The cells read from this batch until the next. A row that failed has the key `NONE`. */
  read(batch: Batch): { keys: Int32Array; times: Float64Array; failures: RowFailure[] } {
    const failures: RowFailure[] = [];
    if (batch.length === 0) return { keys: NO_KEYS, times: NO_TIMES, failures };
    assert(batch.times, 'a window was given records that have no event time');
    this.cells.readFrom(batch.weights ? savedColumnsOf(batch) : batch);
    if (!batch.weights) this.#inputs.read(batch, failures);
    const keys = this.table.idsOf(encodeKeys(keyColumnsOf(this.#definition, batch), batch.length, failures));
    for (const { row } of failures) keys[row] = NONE;
    return { keys, times: batch.times, failures };
  }
}

function widthOf(accumulators: readonly Accumulator[]): number {
  return accumulators.reduce((width, { savedWidth }) => width + savedWidth, 0);
}
