/** The output of an `over` step: its records, each with the aggregates of its frame. */
import type { Batch } from '../../../shared/batch/batch.js';
import { type Column, selectColumn, valueColumn } from '../../../shared/batch/column.js';
import type { Marks } from '../../../shared/batch/marks.js';
import { hasDecimalComma } from '../../../shared/batch/numbers.js';
import { quoted } from '../../../shared/batch/rejection.js';
import { INSERT } from '../../../shared/batch/row-kinds.js';
import { fieldsOf } from '../../../shared/expression/syntax.js';
import type { AggregateSpec } from '../../../shared/job/aggregates/kinds.js';
import type { StepNode } from '../../../shared/job/steps/kinds.js';
import { isMoving } from '../../aggregates/moving.js';
import { VERBATIM } from '../../aggregates/notations.js';
import { copyValue } from '../../code/user-state.js';
import type { SubtaskContext } from '../../contracts/context.js';
import type { Effect } from '../../contracts/operator.js';
import { IntList } from '../../state/lists.js';
import type { RowStore } from '../../state/rows/row-store.js';
import { notationIn } from '../../state/rows/shapes.js';
import type { KeyedOutput } from '../keyed/keyed-operator.js';
import { RowOutput } from '../keyed/row-output.js';
import type { Contributions } from './contributions.js';

/** Each result of `collect` is a whole frame, so it takes only a few to fill the output. */
const LISTED_VALUES_MAX = 1 << 20;

export class OverOutput implements KeyedOutput {
  readonly #aggregates: readonly AggregateSpec[];
  readonly #hasCode: boolean;
  readonly #warn: (sentence: string) => void;
  /** By aggregate: whether the first records spelled its argument with a decimal comma. */
  readonly #hadComma = new Map<string, boolean>();
  readonly #store: RowStore;
  readonly #contributions: Contributions;
  readonly #rows: RowOutput;
  readonly #cells = new IntList();
  #listedValues = 0;
  /** Within `take`: by aggregate, the results of all rows. */
  #results: Column[] = [];

  constructor(
    { aggregates }: StepNode<'over'>,
    { plan, warn }: SubtaskContext,
    { store, contributions, rowsTarget }: { store: RowStore; contributions: Contributions; rowsTarget: number },
  ) {
    this.#aggregates = aggregates;
    this.#hasCode = plan.code !== undefined;
    this.#warn = warn;
    this.#store = store;
    this.#contributions = contributions;
    this.#rows = new RowOutput(store, { rowsTarget, isTimed: true, complete: (...run) => this.#complete(...run) });
  }

  get length(): number {
    return this.#rows.length;
  }

  get isFull(): boolean {
    return this.#rows.isFull || this.#listedValues >= LISTED_VALUES_MAX;
  }

  pushRecord(id: number, time: number): void {
    this.#rows.push(id, time, INSERT);
  }

  /** For the last record, which is this entry's. `cell` holds its frame. */
  pushResults(entry: number, cell: number): void {
    const { keys, moving } = this.#contributions;
    this.#cells.push(cell);
    for (let at = 0; at < moving.length; at++) this.#listedValues += moving[at]!.addResult(keys[entry]!, entry);
  }

  take(marks: Marks): Effect[] {
    const { aggregation, moving, cells } = this.#contributions;
    const ofCells = aggregation.results(this.#cells.view());
    const ofValues = moving.map((each) => each.takeResults());
    this.#results = this.#aggregates.map((spec) => (isMoving(spec) ? ofValues : ofCells).shift()!);
    const effects = this.#rows.take(marks);
    this.#results = [];
    this.#cells.length = this.#listedValues = 0;
    cells.recycle();
    return effects;
  }

  #complete(records: Batch, from: number, to: number): Batch {
    const rows = to - from < this.length && Uint32Array.from({ length: to - from }, (_, row) => from + row);
    return this.#aggregates.reduce((batch, spec, at) => {
      const column = rows ? selectColumn(this.#results[at]!, rows) : this.#results[at]!;
      return batch.withColumn(spec.name, VERBATIM.has(spec.type) ? this.#asGiven(column, spec, from) : column);
    }, records);
  }

  /** Text from a CSV file spells numbers as its record does, and a function downstream may change an object. */
  #asGiven(column: Column, { name, of }: AggregateSpec, row: number): Column {
    if (column.kind !== 'value') return column;
    const spelling = this.#store.spellingOf(this.#rows.ids.items[row]!);
    const notation = notationIn(spelling, fieldsOf(of!)[0] ?? '');
    if (!this.#hadComma.has(name)) this.#hadComma.set(name, hasDecimalComma(notation));
    if (this.#hadComma.get(name) !== hasDecimalComma(notation)) this.#warn(mixedWarning(name, of!.text));
    const values = this.#hasCode ? column.values.map((value) => copyValue(value)) : column.values;
    return valueColumn(values, notation);
  }
}

function mixedWarning(name: string, argument: string): string {
  return (
    `Some of its records have a decimal comma and some do not, so where ${quoted(name)} is read as a number, it may be misread. ` +
    `If it is one, take it of number(${argument}).`
  );
}
