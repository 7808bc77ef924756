/** The `join` step: hands each record to the join's form, and keeps count of what becomes of them. */
import { Batch } from '../../../shared/batch/batch.js';
import { type Column, isNullAt, notationOf, valueColumn } from '../../../shared/batch/column.js';
import type { Marks } from '../../../shared/batch/marks.js';
import { DELETE } from '../../../shared/batch/row-kinds.js';
import { LEFT, RIGHT, SIDES } from '../../../shared/job/steps/join/spec.js';
import { keptFieldsOf } from '../../../shared/job/steps/kept-fields.js';
import { stepKind, type StepNode } from '../../../shared/job/steps/kinds.js';
import type { JoinSideReport } from '../../../shared/protocol/report.js';
import { FINAL_WATERMARK } from '../../../shared/time/watermark.js';
import type { SubtaskContext } from '../../contracts/context.js';
import type { Effect, Fate } from '../../contracts/operator.js';
import { NONE } from '../../state/lists.js';
import type {
  KeyedEnvironment,
  KeyedOperator,
  KeyedOutput,
  KeyedRows,
  KeyedStep,
  Waiting,
} from '../keyed/keyed-operator.js';
import { AsOfJoin } from './as-of-join.js';
import { IntervalJoin } from './interval-join.js';
import { JoinCounts } from './join-counts.js';
import type { Arrival, JoinForm, JoinParts } from './join-form.js';
import { HAS_NULL_KEY, JoinSide, type JoinSides } from './join-side.js';
import { JoinTrace } from './join-trace.js';
import { Matcher, type MatchListener } from './matcher.js';
import { NearMisses } from './near-misses.js';
import { RegularJoin } from './regular-join.js';
import { TableJoin } from './table-join.js';
import { WindowJoin } from './window-join.js';

export function createJoinStep(node: StepNode<'join'>, context: SubtaskContext): KeyedStep {
  return {
    createOperator: (environment) => new JoinOperator(node, context, environment),
    createCombiner: () => undefined,
  };
}

function createForm(node: StepNode<'join'>, parts: JoinParts): JoinForm {
  const { form } = node;
  switch (form.type) {
    case 'between':
      return new IntervalJoin(parts, form, stepKind(node).lagMs(node));
    case 'window':
      return new WindowJoin(parts, form);
    case 'asOf':
      return new AsOfJoin(parts);
    case 'table':
      return new TableJoin(parts, form.loadsFirst);
    case 'regular':
      return new RegularJoin(parts, form.ttlMs);
  }
}

class JoinOperator implements KeyedOperator, KeyedOutput, MatchListener {
  readonly output: KeyedOutput = this;
  readonly #node: StepNode<'join'>;
  readonly #sides: JoinSides;
  readonly #matcher: Matcher;
  readonly #nearMisses: NearMisses;
  readonly #form: JoinForm;
  readonly #counts: JoinCounts;
  readonly #trace: JoinTrace;
  readonly #arrival: Arrival = { side: LEFT, key: NONE, row: NONE, time: 0, deletes: false };
  /** The form has yet to finish with that record. */
  #isMidRow = false;
  /** That record has gone with no match. */
  #wasUnmatched = false;
  #hasEnded = false;
  #keyColumns: readonly Column[] = [];

  constructor(node: StepNode<'join'>, { clock, warn }: SubtaskContext, environment: KeyedEnvironment) {
    const { store, timers, rowsTarget } = environment;
    const sideOf = (side: number): JoinSide => new JoinSide(keptFieldsOf(node, side), store.keys);
    const sides = (this.#sides = [sideOf(LEFT), sideOf(RIGHT)] as const);
    sides.forEach((table, side) => store.declare(SIDES[side]!, table));
    const spanMs = node.form.type === 'between' ? node.form.toMs - node.form.fromMs : 0;
    const matcher = (this.#matcher = new Matcher(node, sides, rowsTarget, this));
    const nearMisses = (this.#nearMisses = new NearMisses(sides, store.keys, spanMs));
    this.#node = node;
    this.#form = createForm(node, { ...environment, spec: node, sides, matcher, nearMisses, clock, warn });
    this.#counts = new JoinCounts(environment);
    this.#trace = new JoinTrace(node, sides, this.#form);
    // The samples hold keys until then.
    timers.queue('event').set(0, FINAL_WATERMARK);
  }

  read(batch: Batch, side: number): void {
    this.#sides[side]!.store.read(batch);
    this.#keyColumns = this.#node.on[side]!.map((field) => batch.column(field));
  }

  onRows({ batch, side, keys, times, late }: KeyedRows, from: number, to: number, watermark: number): number {
    const form = this.#form;
    const arrival = this.#arrival;
    if (this.#isMidRow && !form.resume!()) return from;
    let row = this.#isMidRow ? from + 1 : from;
    this.#isMidRow = false;
    for (; row < to; row++) {
      if (this.isFull && batch.kinds?.[row - 1] !== DELETE) break;
      const key = keys[row]!;
      if (key === NONE) continue;
      const time = times.length > 0 ? times[row]! : 0;
      this.#nearMisses.onArrival(side, key, time);
      if (form.isLate(key, time, watermark)) {
        late.push(row);
        this.#counts.onLate(side);
        form.onLate?.(side);
        continue;
      }
      const hasNullKey = this.#hasNullKey(row);
      arrival.side = side;
      arrival.key = key;
      arrival.row = this.#sides[side]!.add(row, hasNullKey ? HAS_NULL_KEY : 0);
      arrival.time = time;
      arrival.deletes = batch.kinds?.[row] === DELETE;
      this.#wasUnmatched = false;
      this.#counts.onArrival(arrival, hasNullKey);
      if ((this.#isMidRow = !form.take(arrival, watermark))) break;
    }
    return row;
  }

  onWatermark(watermark: number): boolean {
    const isDone = this.#form.onWatermark(watermark);
    this.#hasEnded = isDone && watermark === FINAL_WATERMARK;
    return isDone;
  }

  onClock(nowMs: number): boolean {
    return this.#form.onClock!(nowMs);
  }

  onMatched(side: number, row: number): void {
    this.#counts.onMatched(side);
    this.#trace.onMatched(side, row);
    if (side === LEFT) this.#form.onLeftMatched?.(row);
  }

  onUnmatched(side: number, row: number, time: number): void {
    this.#wasUnmatched ||= side === this.#arrival.side && row === this.#arrival.row;
    this.#counts.onUnmatched(side);
    this.#nearMisses.confirm(side, row);
    this.#trace.onUnmatched(side, row, time);
  }

  get length(): number {
    return this.#matcher.length;
  }

  get isFull(): boolean {
    return this.#matcher.isFull;
  }

  take(marks: Marks): Effect[] {
    const effects = this.#matcher.take(marks);
    this.#nearMisses.endBatch();
    if (this.#hasEnded) this.#nearMisses.close();
    return effects;
  }

  asLate(late: Batch, side: number): Batch {
    const notation = Array.from(late.columns.values(), notationOf).find(Boolean);
    const columns = {
      side: valueColumn(new Array(late.length).fill(SIDES[side])),
      record: valueColumn(late.records(), notation),
    };
    return Batch.ofColumns(late.length, Object.entries(columns), late);
  }

  inspect(): Waiting {
    const reportOf = (side: number): JoinSideReport => this.#counts.report(side, this.#nearMisses.report(side));
    return { ...this.#form.inspect(), join: [reportOf(LEFT), reportOf(RIGHT)] };
  }

  fateOf({ late, times }: KeyedRows, watermark: number): Fate {
    if (late.length > 0) return this.#trace.late(times[0]!, watermark);
    this.#matcher.settle();
    return this.#trace.fateOf(this.#arrival, this.#wasUnmatched, watermark);
  }

  #hasNullKey(row: number): boolean {
    for (const column of this.#keyColumns) if (isNullAt(column, row)) return true;
    return false;
  }
}
