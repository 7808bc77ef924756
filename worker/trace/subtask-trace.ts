/**
 * Traces one subtask. A chosen record is given to the operator alone, and its row says what the operator then did.
 * Invariant: the operator sees the same records and watermarks, in the same order, as it would with no trace.
 */
import type { TraceFilter, TraceRow } from '../../shared/api/trace.js';
import { Batch } from '../../shared/batch/batch.js';
import type { Rejection } from '../../shared/batch/rejection.js';
import { DELETE } from '../../shared/batch/row-kinds.js';
import { isKeyedStep, isStep, type Plan, type PlanNode } from '../../shared/job/plan.js';
import { downstreamOf, nodeOf, upstreamOf } from '../../shared/job/plan-graph.js';
import { stepKind } from '../../shared/job/steps/kinds.js';
import { keyOf, type TraceRole } from '../../shared/job/steps/step-kind.js';
import { FINAL_WATERMARK, shownWatermark } from '../../shared/time/watermark.js';
import type { SubtaskContext } from '../contracts/context.js';
import type { Effect, Fate } from '../contracts/operator.js';
import { isolate, keysOf, recordText, shortText, timesOf } from './rows.js';
import type { Tracer } from './tracer.js';
import { WindowTrace } from './window-trace.js';

/** A record of a sliding window can be in thousands. */
const WINDOWS_LISTED_MAX = 10;

/** At a sink that no keyed step comes before, arriving is a record's fate. */
type Role = TraceRole | 'written';
type Run = (batch: Batch) => Iterable<Effect>;

export class SubtaskTrace {
  readonly filter: TraceFilter;
  readonly #tracer: Tracer;
  readonly #place: { node: string; subtask: number };
  readonly #role: Role;
  /** By side. */
  readonly #keyFields: (readonly string[])[];
  readonly #windows: WindowTrace;
  /** That of the present batch. */
  #side = 0;
  /** Chooses a sample evenly, starting with the first record. */
  #untilNextSample = 0;

  constructor(tracer: Tracer, filter: TraceFilter, node: PlanNode, context: Pick<SubtaskContext, 'plan' | 'index'>) {
    this.filter = filter;
    this.#tracer = tracer;
    this.#place = { node: node.id, subtask: context.index };
    this.#role = roleOf(context.plan, node);
    this.#keyFields = keyFieldsAt(context.plan, node);
    this.#windows = new WindowTrace(this.#place, this.#keyFields[0]!, tracer);
  }

  /** `run` is the operator. Each list of effects must be carried out before the next is asked for. */
  *process(batch: Batch, side: number, run: Run): Iterable<Iterable<Effect>> {
    this.#side = side;
    const role = this.#role;
    // Partial aggregates are still on their way just after a trace begins.
    if (role === 'passes' || batch.weights) {
      yield this.#watch(batch, run);
    } else if (role === 'decides') {
      // An update's two rows must stay in one batch, so they are not taken out of it.
      const pieces = isolate(batch, batch.kinds ? [] : this.#chooseFrom(batch));
      for (const { piece, isAlone } of pieces) yield isAlone ? this.#runAlone(piece, run) : this.#watch(piece, run);
    } else {
      for (const row of this.#chooseFrom(batch)) {
        this.#addRow(batch, row, { outcome: batch.kinds?.[row] === DELETE ? 'taken-back' : role });
      }
      yield this.#watch(batch, run);
    }
  }

  /** Under `strict`, a source finds records late too. */
  noteLate(late: Batch): void {
    if (this.#role === 'decides') return;
    for (const row of this.#chooseFrom(late)) this.#addRow(late, row, { outcome: 'late' });
  }

  noteRejected(rejections: readonly Rejection[]): void {
    if (this.#role !== 'decides') this.#showRejected(rejections);
  }

  /** These never reach the operator, so a step that decides has not shown them. */
  noteRejectedOnEdge(rejections: readonly Rejection[]): void {
    if (this.#role === 'decides') this.#showRejected(rejections);
  }

  /** Such a record may have no fields, so a key is looked for in its text. */
  #showRejected(rejections: readonly Rejection[]): void {
    const { key = '' } = this.filter;
    for (const row of this.#choose(rejections.length, (row) => rejections[row]!.raw.includes(key))) {
      const { raw, reason } = rejections[row]!;
      this.#addRow(Batch.ofRecords([raw]), 0, { outcome: 'rejected', key: null, reason: shortText(reason) });
    }
  }

  *#watch(batch: Batch, run: Run): Iterable<Effect> {
    const cause = batch.lastWatermark === FINAL_WATERMARK ? 'end-of-input' : 'watermark';
    for (const effect of run(batch)) {
      if ('firings' in effect) this.#windows.noteFirings(effect.firings, cause);
      // No row of an updating stream is run alone, which is how a step that decides shows the others.
      if ('rejected' in effect && batch.kinds && this.#role === 'decides') this.#showRejected(effect.rejected);
      yield effect;
    }
  }

  #runAlone(record: Batch, run: Run): Effect[] {
    const effects = [...run(record)];
    const [rejection] = effects.flatMap((effect) => ('rejected' in effect ? effect.rejected : []));
    const [fate] = effects.flatMap((effect) => ('fate' in effect ? effect.fate : []));
    if (rejection) {
      this.#addRow(record, 0, { outcome: 'rejected', reason: shortText(rejection.reason) });
    } else if (fate) {
      const { outcome, reason, windows, watermark } = fate;
      const id = this.#addRow(record, 0, {
        outcome,
        ...(reason && { reason: shortText(reason) }),
        windows: windows.slice(0, WINDOWS_LISTED_MAX),
        inputWatermark: shownWatermark(watermark),
      });
      for (const effect of effects) if ('firings' in effect) this.#windows.noteFirings(effect.firings, 'late-record');
      this.#windows.notePlaced(record, fate, id);
      this.#follow(record, fate);
    } else if (!effects.some((effect) => 'out' in effect && effect.out.length > 0)) {
      this.#addRow(record, 0, { outcome: 'filtered' });
    }
    return effects;
  }

  #chooseFrom(batch: Batch): number[] {
    if (this.filter.key === undefined) return this.#choose(batch.length, () => true);
    const [key, keyAt] = [shortText(this.filter.key), keysOf(batch, this.#keyFields[this.#side]!)];
    return this.#choose(batch.length, (row) => keyAt(row) === key);
  }

  /** The rows that pass the filter, as far as the trace has room for them. */
  #choose(length: number, matches: (row: number) => boolean): number[] {
    const { room } = this.#tracer;
    const stride = 1 / (this.filter.sample ?? 1);
    const chosen: number[] = [];
    let skipped = 0;
    for (let row = 0; row < length; row++) {
      if (!matches(row) || --this.#untilNextSample >= 0) continue;
      this.#untilNextSample += stride;
      if (chosen.length < room) chosen.push(row);
      else skipped++;
    }
    this.#tracer.skip(skipped);
    return chosen;
  }

  #addRow(batch: Batch, row: number, fate: Pick<TraceRow, 'outcome'> & Partial<TraceRow>): number {
    return this.#tracer.addRow({ ...this.#describe(batch, row), ...fate });
  }

  #describe(batch: Batch, row: number): Omit<TraceRow, 'seq' | 'outcome'> {
    const key = keysOf(batch, this.#keyFields[this.#side]!)(row);
    const record = { key, record: recordText(batch, row), ...timesOf(batch, row) };
    return { ...this.#place, ...record, inputWatermark: null, windows: [] };
  }

  /** A record that a step has kept gets a second row when its fate is settled. */
  #follow(record: Batch, { follow }: Fate): void {
    const row = follow && this.#describe(record, 0);
    follow?.(({ outcome, reason }) => {
      if (this.#tracer.filter !== this.filter) return;
      if (this.#tracer.room > 0) this.#tracer.addRow({ ...row!, outcome, reason: reason && shortText(reason) });
      else this.#tracer.skip(1);
    });
  }
}

function roleOf(plan: Plan, node: PlanNode): Role {
  if (isStep(node)) return stepKind(node).traced(node);
  if (node.type === 'source') return 'passes';
  // What comes from a keyed step or a side output has had its row.
  const way = [...upstreamOf(plan, node.id), node.id].map((id) => nodeOf(plan, id));
  return way.some((other) => isKeyedStep(other) || other.inputs.some(({ port }) => port !== 'out'))
    ? 'passes'
    : 'written';
}

/** Before a keyed step, a record goes by the key that it will have there, unless a function makes that only there. */
function keyFieldsAt(plan: Plan, node: PlanNode): (readonly string[])[] {
  if (isKeyedStep(node)) return stepKind(node).sides.map((_, side) => keyOf(stepKind(node).input(node, side)));
  const reached = downstreamOf(plan, node.id).add(node.id);
  const needs = plan.nodes
    .filter(isKeyedStep)
    .flatMap((step) =>
      step.inputs.flatMap(({ from, side }) => (reached.has(from) ? stepKind(step).input(step, side) : [])),
    );
  const byFields = needs.find(({ selectors }) => selectors.length === 0);
  return [byFields ? keyOf(byFields) : []];
}
