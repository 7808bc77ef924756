/** One cell of one aggregate, driven as a step would drive it. */
import { deserialize, serialize } from 'node:v8';
import { pack, unpack } from 'msgpackr';
import { Batch } from '../../shared/batch/batch.js';
import { type Column, valueAt } from '../../shared/batch/column.js';
import type { RowFailure } from '../../shared/batch/rejection.js';
import { aggregates } from '../../shared/job/aggregates/option.js';
import { createAggregate } from '../../worker/aggregates/built-in.js';
import { Cells } from '../../worker/aggregates/cells.js';
import { Inputs } from '../../worker/aggregates/inputs.js';
import { decodeBatch, encodeBatch } from '../../worker/exchange/batch-codec.js';

export function overTheWire(columns: Column[], length: number): Column[] {
  const batch = Batch.ofColumns(
    length,
    columns.map((column, index) => [`c${index}`, column]),
  );
  return [...decodeBatch(unpack(pack(encodeBatch(batch)))).columns.values()];
}

export class OneCell {
  readonly rejected: string[] = [];
  readonly #inputs = new Inputs();
  readonly #aggregate;
  readonly #cells;
  readonly #cell;

  /** `call` is as a document has it: `sum(x)`. */
  constructor(
    readonly call: string | object,
    readonly retracts = false,
  ) {
    this.#aggregate = createAggregate(aggregates.parse({ result: call })[0]!, this.#inputs, {
      retracts,
      isRunning: false,
    });
    this.#cells = new Cells(this.#aggregate.accumulators);
    this.#cell = this.#cells.create();
  }

  get result(): unknown {
    this.#cells.settle();
    return valueAt(this.#aggregate.results(Int32Array.of(this.#cell)), 0);
  }

  /** With `apart`, the rows go to a cell of their own, which is then merged in. */
  add(batch: Batch, { apart = false } = {}): this {
    const failures: RowFailure[] = [];
    this.#cells.readFrom(batch);
    this.#inputs.read(batch, failures);
    const cell = apart ? this.#cells.create() : this.#cell;
    const failed = new Set(failures.map(({ row }) => row));
    for (let row = 0; row < batch.length; row++) if (!failed.has(row)) this.#cells.add(cell, row);
    if (apart) {
      this.#cells.merge(this.#cell, cell);
      this.#cells.retire(cell);
      this.#cells.recycle();
    }
    this.#cells.settle();
    this.rejected.push(...failures.map(({ reason }) => reason));
    return this;
  }

  save(): Column[] {
    return deserialize(serialize(this.#cells.save(Int32Array.of(this.#cell))));
  }

  /** As a partial aggregate. */
  send(): Column[] {
    return overTheWire(this.#cells.save(Int32Array.of(this.#cell)), 1);
  }

  absorb(saved: Column[]): this {
    this.#cells.readFrom(saved);
    this.#cells.add(this.#cell, 0);
    this.#cells.settle();
    return this;
  }

  restored(): OneCell {
    return new OneCell(this.call, this.retracts).absorb(this.save());
  }
}
