/**
 * The `aggregate` step. A key's last result is not stored, since its cell still says it: results are read before and
 * after a batch's records are added, and each that differs leaves as a deletion and an insertion. So a key changes at
 * most once in a batch, however many of its records that has.
 */
import { Batch } from '../../../shared/batch/batch.js';
import { type Column, numberColumn, selectColumn, valueAt, valueColumn } from '../../../shared/batch/column.js';
import { concatColumns } from '../../../shared/batch/concat.js';
import type { Marks } from '../../../shared/batch/marks.js';
import type { RowFailure } from '../../../shared/batch/rejection.js';
import { DELETE } from '../../../shared/batch/row-kinds.js';
import type { StepNode } from '../../../shared/job/steps/kinds.js';
import { Aggregation, builtInAggregates } from '../../aggregates/aggregation.js';
import { Notations, NOTATIONS_TABLE, verbatimFields } from '../../aggregates/notations.js';
import { copyValue } from '../../code/user-state.js';
import type { SubtaskContext } from '../../contracts/context.js';
import type { Entries } from '../../state/entries.js';
import { keyFieldsOf } from '../../state/key-columns.js';
import type { KeyTable } from '../../state/key-table.js';
import { KeyTtl, TTL_TABLE } from '../../state/key-ttl.js';
import type { StateTable } from '../../state/keyed-store.js';
import { grownInts, grownNumbers, IntList, intsAt, NONE, numbersAt } from '../../state/lists.js';
import {
  type KeyedEnvironment,
  type KeyedOperator,
  type KeyedOutput,
  type KeyedRows,
  type KeyedStep,
  type Waiting,
  waitingFor,
} from '../keyed/keyed-operator.js';
import { unmatchedDeletion } from '../unmatched-deletion.js';
import { compareResults } from './compare-results.js';

/** A place in the arrays by key. */
const KEY_BYTES = 16;

export function createAggregateStep(node: StepNode<'aggregate'>, context: SubtaskContext): KeyedStep {
  return {
    createOperator: (environment) => new AggregateOperator(node, context, environment),
    createCombiner: () => undefined,
  };
}

class AggregateOperator implements KeyedOperator, StateTable {
  /** Its rows have no event time, so their place among the watermarks means nothing. */
  readonly output: KeyedOutput = { length: 0, isFull: false, take: (marks) => [{ out: this.#takeChanges(marks) }] };
  readonly #node: StepNode<'aggregate'>;
  readonly #context: SubtaskContext;
  readonly #table: KeyTable;
  readonly #aggregation: Aggregation;
  readonly #notations: Notations;
  readonly #ttl: KeyTtl;
  readonly #unmatchedWarning: string;

  // By key.
  #cellOf: Int32Array = new Int32Array(0);
  #rowCounts: Float64Array = new Float64Array(0);
  #isTouched: Int32Array = new Int32Array(0);

  // For the present batch: its keys that had a result, its new keys, and the rows to add, each with its cell.
  readonly #oldKeys = new IntList();
  readonly #newKeys = new IntList();
  readonly #rows = new IntList();
  readonly #rowCells = new IntList();

  constructor(node: StepNode<'aggregate'>, context: SubtaskContext, { store, timers }: KeyedEnvironment) {
    this.#node = node;
    this.#context = context;
    this.#table = store.keys;
    this.#aggregation = new Aggregation(
      builtInAggregates(node.aggregates, { retracts: node.retracts, isRunning: true }),
    );
    this.#notations = new Notations(verbatimFields(node.key, node.aggregates));
    this.#ttl = new KeyTtl(node.ttlMs, context.clock, timers.queue('wall'));
    this.#unmatchedWarning = unmatchedDeletion('its results may be too low', this.#ttl.isSet);
    store.declare('aggregates', this);
    store.declare(NOTATIONS_TABLE, this.#notations.asTable(store.keys, context.plan.maxParallelism));
    store.declare(TTL_TABLE, this.#ttl);
  }

  read(batch: Batch, _side: number, failures: RowFailure[]): void {
    this.#aggregation.read(batch, failures);
    this.#notations.read(batch);
  }

  onRows({ keys, batch: { kinds } }: KeyedRows, from: number, to: number): number {
    this.#makeRoom();
    const rowCounts = this.#rowCounts;
    for (let row = from; row < to; row++) {
      const key = keys[row]!;
      if (key === NONE) continue;
      const isDeletion = kinds !== undefined && kinds[row] === DELETE;
      if (isDeletion && rowCounts[key] === 0) {
        this.#context.warn(this.#unmatchedWarning);
        continue;
      }
      if (this.#isTouched[key] === 0) this.#touch(key);
      rowCounts[key]! += isDeletion ? -1 : 1;
      this.#rows.push(row);
      this.#rowCells.push(this.#cellOf[key]!);
    }
    return to;
  }

  onWatermark(): boolean {
    return true;
  }

  /** As in Flink, a key that is forgotten keeps its last row downstream. */
  onClock(nowMs: number): boolean {
    for (let key; (key = this.#ttl.firstExpired(nowMs)) !== NONE;) this.#close(key);
    return true;
  }

  inspect(): Waiting {
    return waitingFor(Infinity);
  }

  get bytes(): number {
    return KEY_BYTES * this.#table.retainedCount + this.#aggregation.cells.bytes;
  }

  get rows(): number {
    return this.#table.retainedCount;
  }

  /** An entry for each key: how many rows it has, then what the accumulators save. */
  save(): Entries {
    const keys = this.#table.retainedIds();
    const rowCounts = numberColumn(numbersAt(this.#rowCounts, keys));
    return { keys, columns: [rowCounts, ...this.#aggregation.cells.save(intsAt(this.#cellOf, keys))] };
  }

  load({ keys, columns: [rowCounts, ...saved] }: Entries): void {
    const { cells } = this.#aggregation;
    this.#makeRoom();
    cells.readFrom(saved);
    keys.forEach((key, entry) => {
      this.#open(key);
      this.#ttl.touch(key);
      this.#rowCounts[key] = valueAt(rowCounts!, entry) as number;
      cells.add(this.#cellOf[key]!, entry);
    });
    cells.settle();
  }

  #touch(key: number): void {
    const isNew = this.#cellOf[key] === NONE;
    if (isNew) this.#open(key);
    (isNew ? this.#newKeys : this.#oldKeys).push(key);
    this.#isTouched[key] = 1;
    this.#ttl.touch(key);
  }

  #open(key: number): void {
    this.#cellOf[key] = this.#aggregation.cells.create();
    this.#table.retain(key);
  }

  #close(key: number): void {
    this.#aggregation.cells.retire(this.#cellOf[key]!);
    this.#cellOf[key] = NONE;
    this.#rowCounts[key] = 0;
    this.#ttl.forget(key);
    this.#table.release(key);
  }

  #takeChanges(marks: Marks): Batch {
    const changes = this.#rows.length > 0 ? this.#applyRows() : Batch.ofColumns(0, []);
    this.#aggregation.cells.recycle();
    return this.#notations.putBack(changes, this.#context.warn).with({ marks });
  }

  #applyRows(): Batch {
    const aggregation = this.#aggregation;
    const oldCount = this.#oldKeys.length;
    this.#oldKeys.pushAll(this.#newKeys.view());
    const keys = this.#oldKeys.view();
    const cells = intsAt(this.#cellOf, keys);

    const before = aggregation.results(cells.subarray(0, oldCount));
    for (let i = 0; i < this.#rows.length; i++) aggregation.cells.add(this.#rowCells.items[i]!, this.#rows.items[i]!);
    const after = aggregation.results(cells);
    const { changed, rows, kinds } = compareResults(before, after, oldCount, numbersAt(this.#rowCounts, keys));

    const results = Array.from(aggregation.aggregates.keys(), (name, index): [string, Column] => [
      name,
      this.#apartFromState(selectColumn(concatColumns([before[index]!, after[index]!]), rows)),
    ]);
    const keyFields = keyFieldsOf(this.#table.columnOf(intsAt(keys, changed)), this.#node.key);
    for (const key of keys) {
      this.#isTouched[key] = 0;
      if (this.#rowCounts[key] === 0) this.#close(key);
    }
    for (const list of [this.#oldKeys, this.#newKeys, this.#rows, this.#rowCells]) list.length = 0;
    return Batch.ofColumns(rows.length, [...keyFields, ...results], { kinds });
  }

  /** A function downstream may change an object, and its deletion must still be as its insertion was. */
  #apartFromState(column: Column): Column {
    if (!this.#context.plan.code || column.kind !== 'value') return column;
    return valueColumn(
      column.values.map((value) => copyValue(value)),
      column.notation,
    );
  }

  #makeRoom(): void {
    const { idBound } = this.#table;
    this.#cellOf = grownInts(this.#cellOf, idBound, NONE);
    this.#rowCounts = grownNumbers(this.#rowCounts, idBound);
    this.#isTouched = grownInts(this.#isTouched, idBound);
  }
}
