/** Makes a join's batches of the pairs that are its results. */
import { Batch, type BatchMeta } from '../../../shared/batch/batch.js';
import type { Marks } from '../../../shared/batch/marks.js';
import { type RowFailure, setAside } from '../../../shared/batch/rejection.js';
import { DELETE } from '../../../shared/batch/row-kinds.js';
import { compileExpression, type Expression } from '../../../shared/expression/expression.js';
import { givesLeftAlone, type JoinSpec, LEFT, SIDES } from '../../../shared/job/steps/join/spec.js';
import type { Effect } from '../../contracts/operator.js';
import { marksOfRun, type SpellingRun } from '../keyed/spelling-runs.js';
import type { JoinSides } from './join-side.js';
import { Pairs } from './pairs.js';

export class JoinResults {
  /** Tagged `INSERT` or `DELETE`. */
  readonly pairs: Pairs;
  readonly #spec: JoinSpec;
  readonly #sides: JoinSides;
  readonly #bounds: readonly string[];
  readonly #select: readonly (readonly [string, Expression])[] | undefined;
  /** The columns to gather. */
  readonly #names: readonly string[];

  constructor(spec: JoinSpec, sides: JoinSides) {
    this.pairs = new Pairs(sides);
    this.#spec = spec;
    this.#sides = sides;
    this.#bounds = spec.form.type === 'window' ? ['windowStart', 'windowEnd'] : [];
    this.#select = spec.select?.map(([name, tree]) => [name, compileExpression(tree)]);
    // Unless a whole record is read downstream, its fields go on as columns named by their paths.
    const kept = sides.flatMap(({ fields }, side) =>
      fields === 'all' ? [SIDES[side]!] : fields.map((field) => `${SIDES[side]}.${field}`),
    );
    this.#names = [...new Set([...(this.#select?.flatMap(([, { fields }]) => fields) ?? kept), ...this.#bounds])];
  }

  take(marks: Marks): Effect[] {
    const { pairs } = this;
    const kinds = new Uint8Array(pairs.tags.view());
    const effects = pairs.runs(kinds).flatMap((run) => {
      const own = kinds.subarray(run.from, run.to);
      return this.#effectsOf(run, {
        marks: marksOfRun(marks, run),
        times: this.#spec.isTimed ? pairs.times.items.slice(run.from, run.to) : undefined,
        kinds: own.includes(DELETE) ? own : undefined,
      });
    });
    pairs.clear();
    return effects;
  }

  #effectsOf(run: SpellingRun, meta: BatchMeta): Effect[] {
    const { pairs } = this;
    if (run.from === run.to) return [{ out: Batch.ofColumns(0, [], meta) }];
    if (givesLeftAlone(this.#spec.kind)) {
      const rows = pairs.rows[LEFT].items.subarray(run.from, run.to);
      return [{ out: this.#sides[LEFT].store.pack(rows).batch(run.spellings[LEFT]!, meta) }];
    }
    const operands = pairs.batchOf(run, this.#names);
    if (!this.#select) return [{ out: operands.with(meta) }];

    const results = this.#select.map(([name, expression]) => ({ name, ...expression.evaluate(operands) }));
    const columns = [
      ...results.map(({ name, column }) => [name, column] as const),
      ...this.#bounds.map((name) => [name, operands.column(name)] as const),
    ];
    const failures = onePerRow(results.flatMap((result) => result.failures));
    const reasonOf = ({ row, reason }: RowFailure): string =>
      meta.kinds?.[row] === DELETE ? `as it was taken back: ${reason}` : reason;
    return [
      { rejected: failures.map((failure) => pairs.rejectionOf(run.from + failure.row, reasonOf(failure))) },
      { out: setAside(Batch.ofColumns(operands.length, columns, meta), failures).kept },
    ];
  }
}

function onePerRow(failures: readonly RowFailure[]): RowFailure[] {
  return [...new Map(failures.toReversed().map((failure) => [failure.row, failure])).values()].sort(
    (a, b) => a.row - b.row,
  );
}
