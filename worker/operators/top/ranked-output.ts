/** The output of a `top` step: kept rows, each with its rank if the job names a field for that. */
import type { Batch } from '../../../shared/batch/batch.js';
import { numberColumn } from '../../../shared/batch/column.js';
import type { Marks } from '../../../shared/batch/marks.js';
import type { StepNode } from '../../../shared/job/steps/kinds.js';
import type { Effect } from '../../contracts/operator.js';
import { NumberList } from '../../state/lists.js';
import type { RowStore } from '../../state/rows/row-store.js';
import type { KeyedOutput } from '../keyed/keyed-operator.js';
import { RowOutput } from '../keyed/row-output.js';

export class RankedOutput implements KeyedOutput {
  readonly #rows: RowOutput;
  readonly #ranks = new NumberList();

  constructor({ rank, perWindow }: StepNode<'top'>, store: RowStore, rowsTarget: number) {
    const complete = (batch: Batch, from: number, to: number): Batch =>
      rank === undefined ? batch : batch.withColumn(rank, numberColumn(this.#ranks.items.slice(from, to)));
    this.#rows = new RowOutput(store, { rowsTarget, isTimed: perWindow, complete });
  }

  get length(): number {
    return this.#rows.length;
  }

  get isFull(): boolean {
    return this.#rows.isFull;
  }

  push(id: number, rank: number, kind: number, time = 0): void {
    this.#rows.push(id, time, kind);
    this.#ranks.push(rank);
  }

  take(marks: Marks): Effect[] {
    const effects = this.#rows.take(marks);
    this.#ranks.length = 0;
    return effects;
  }
}
