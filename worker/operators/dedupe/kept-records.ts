/**
 * One record for each key, and the output that is made of them. A record is at first only a row of the present batch,
 * and is copied out at the batch's end, so one that is soon replaced costs nothing.
 */
import { Batch } from '../../../shared/batch/batch.js';
import { type Notation, numberColumn, valueColumn, valuesOf } from '../../../shared/batch/column.js';
import type { Marks } from '../../../shared/batch/marks.js';
import { DELETE } from '../../../shared/batch/row-kinds.js';
import type { StepNode } from '../../../shared/job/steps/kinds.js';
import { checkSavable, copyValue } from '../../code/user-state.js';
import type { SubtaskContext } from '../../contracts/context.js';
import type { Effect } from '../../contracts/operator.js';
import type { Entries } from '../../state/entries.js';
import type { StateTable } from '../../state/keyed-store.js';
import { NONE } from '../../state/lists.js';
import type { KeyedEnvironment, KeyedOutput } from '../keyed/keyed-operator.js';
import { cutByNotation, notationOfBatch } from './notations.js';

/** What a record is guessed to take. The thread's memory limit covers the rest. */
const RECORD_BYTES = 200;

interface Kept {
  /** Of the present batch, or `NONE` once `record` is set. */
  row: number;
  time: number;
  record: unknown;
  /** How its text spells numbers, if it came from CSV. */
  notation: Notation | undefined;
}

export class KeptRecords implements StateTable, KeyedOutput {
  readonly #isTimed: boolean;
  readonly #rowsTarget: number;
  readonly #checkRecords: (records: unknown[]) => void;
  /** Functions may change the objects that they make or are given, so they never get hold of a kept one. */
  readonly #copy: (record: unknown) => unknown;
  readonly #onLoaded: ((key: number, time: number) => void) | undefined;
  readonly #byKey: (Kept | undefined)[] = [];
  #count = 0;
  #batch: Batch | undefined;
  #uncopied: Kept[] = [];
  #emitted: Kept[] = [];
  #kinds: number[] = [];

  constructor(
    node: StepNode<'dedupe'>,
    { plan, code }: SubtaskContext,
    { store, rowsTarget }: KeyedEnvironment,
    onLoaded?: (key: number, time: number) => void,
  ) {
    this.#onLoaded = onLoaded;
    this.#isTimed = node.isTimed;
    this.#rowsTarget = rowsTarget;
    this.#checkRecords = (records) => plan.code && code.of(node.id).guard(() => checkSavable(records, 'records'));
    this.#copy = plan.code ? copyValue : (record) => record;
    store.declare('records', this);
  }

  read(batch: Batch): void {
    this.#batch = batch;
  }

  has(key: number): boolean {
    return this.#get(key) !== undefined;
  }

  /** Whether the key's record is one of this batch's, which nothing downstream has seen yet. */
  isNew(key: number): boolean {
    return (this.#get(key)?.row ?? NONE) !== NONE;
  }

  /** A record that `isNew` is replaced where it stands, in the output too. */
  set(key: number, row: number, time: number): void {
    const old = this.#get(key);
    if (old && old.row !== NONE) {
      old.row = row;
      old.time = time;
      return;
    }
    const kept = { row, time, record: undefined, notation: undefined };
    this.#put(key, kept);
    this.#uncopied.push(kept);
  }

  emit(key: number, kind: number): void {
    this.#emitted.push(this.#get(key)!);
    this.#kinds.push(kind);
  }

  delete(key: number): void {
    this.#put(key, undefined);
  }

  get length(): number {
    return this.#emitted.length;
  }

  get isFull(): boolean {
    return this.length >= this.#rowsTarget;
  }

  *take(marks: Marks): Iterable<Effect> {
    this.#copyOut();
    const [emitted, kinds] = [this.#emitted, Uint8Array.from(this.#kinds)];
    this.#emitted = [];
    this.#kinds = [];
    const times = this.#isTimed ? Float64Array.from(emitted, ({ time }) => time) : undefined;
    const meta = { marks, times, kinds: kinds.includes(DELETE) ? kinds : undefined };
    const records = emitted.map(({ record }) => this.#copy(record));
    const notations = emitted.map(({ notation }) => notation);
    for (const out of cutByNotation(Batch.ofRecords(records, meta), notations)) yield { out };
  }

  get bytes(): number {
    return RECORD_BYTES * this.#count;
  }

  get rows(): number {
    return this.#count;
  }

  /** An entry for each record: its time, itself and its notation. */
  save(): Entries {
    const keys = [...this.#byKey.keys()].filter((key) => this.has(key));
    const kept = keys.map((key) => this.#byKey[key]!);
    const records = kept.map(({ record }) => record);
    this.#checkRecords(records);
    const times = numberColumn(Float64Array.from(kept, ({ time }) => time));
    return {
      keys: Int32Array.from(keys),
      columns: [times, valueColumn(records), valueColumn(kept.map(({ notation }) => notation))],
    };
  }

  load({ keys, columns }: Entries): void {
    const [times, records, notations] = columns.map(valuesOf) as [number[], unknown[], (Notation | undefined)[]];
    keys.forEach((key, at) => {
      this.#put(key, { row: NONE, time: times[at]!, record: records[at], notation: notations[at] });
      this.#onLoaded?.(key, times[at]!);
    });
  }

  #get(key: number): Kept | undefined {
    return key < this.#byKey.length ? this.#byKey[key] : undefined;
  }

  #put(key: number, kept: Kept | undefined): void {
    while (this.#byKey.length <= key) this.#byKey.push(undefined);
    this.#count += Number(kept !== undefined) - Number(this.#byKey[key] !== undefined);
    this.#byKey[key] = kept;
  }

  #copyOut(): void {
    if (this.#uncopied.length === 0) return;
    const batch = this.#batch!;
    const uncopied = this.#uncopied.sort((a, b) => a.row - b.row);
    const records = batch.select(Uint32Array.from(uncopied, ({ row }) => row)).records();
    const notation = batch.objects ? undefined : notationOfBatch(batch);
    uncopied.forEach((kept, at) => Object.assign(kept, { row: NONE, record: this.#copy(records[at]), notation }));
    this.#uncopied = [];
  }
}
