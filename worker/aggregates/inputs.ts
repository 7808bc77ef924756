/** What the aggregates read from each batch. An expression that several of them use is evaluated once. */
import type { Batch } from '../../shared/batch/batch.js';
import type { Column } from '../../shared/batch/column.js';
import type { Evaluated, RowFailure } from '../../shared/batch/rejection.js';
import { compileExpression } from '../../shared/expression/expression.js';
import type { Tree } from '../../shared/expression/syntax.js';
import { type Numerics, toNumerics } from './numerics.js';

/** Gives a column for the batch that was read last. */
export type Input<C extends Column = Column> = () => C;

export class Inputs {
  /** By name, in the order of evaluation. */
  readonly #evaluators = new Map<string, (batch: Batch) => Evaluated>();
  readonly #columns = new Map<string, Column>();

  values(expression: Tree): Input {
    const compiled = compileExpression(expression);
    return this.derive(`values of ${JSON.stringify(expression)}`, (batch) => compiled.evaluate(batch));
  }

  numbers(expression: Tree): Input<Numerics> {
    const values = this.values(expression);
    return this.derive(`numbers of ${JSON.stringify(expression)}`, () => toNumerics(values(), expression.text));
  }

  /** Inputs with the same name are one. `evaluate` may use those that were made before it. */
  derive<C extends Column>(name: string, evaluate: (batch: Batch) => Evaluated<C>): Input<C> {
    this.#evaluators.set(name, evaluate);
    return () => this.#columns.get(name) as C;
  }

  /** Adds the rows that fail to `failures`. */
  read(batch: Batch, failures: RowFailure[]): void {
    for (const [name, evaluate] of this.#evaluators) {
      const evaluated = evaluate(batch);
      this.#columns.set(name, evaluated.column);
      for (const failure of evaluated.failures) failures.push(failure);
    }
  }
}
