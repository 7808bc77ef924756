/**
 * Traces one subtask. A chosen record is given to the operator alone, and its row says what the operator then did.
 * Invariant: the operator sees the same records and watermarks, in the same order, as it would with no trace.
 */
import type { TraceFilter } from '../../shared/api/trace.js';
import { Batch } from '../../shared/batch/batch.js';
import type { Rejection } from '../../shared/batch/rejection.js';
import { KEY_COLUMN } from '../../shared/job/code.js';
import type { Plan, PlanNode } from '../../shared/job/plan.js';
import { upstreamOf } from '../../shared/job/upstream.js';
import { FINAL_WATERMARK } from '../../shared/time/watermark.js';
import type { SubtaskContext } from '../contracts/context.js';
import type { Effect, KeyedOperator } from '../contracts/operator.js';
import { isolate, keysOf, recordText, shortText, timesOf } from './rows.js';
import type { Tracer } from './tracer.js';
import { type Fate, WindowTrace } from './window-trace.js';

export interface Traced {
  readonly node: PlanNode;
  readonly watermark: number;
  readonly behaviour: Partial<Pick<KeyedOperator, 'process' | 'lastSession'>>;
}

/**
 * A record gets a row where its way through the job is settled. A window or a filter `decides` its fate. At the two
 * ends that have no window, arriving is its fate. Any other subtask shows only what it sets aside.
 */
type Role = 'decides' | 'processed' | 'written' | 'passes';

export class SubtaskTrace {
  readonly filter: TraceFilter;
  readonly #tracer: Tracer;
  readonly #subtask: Traced;
  readonly #index: number;
  readonly #role: Role;
  readonly #keyFields: readonly string[];
  readonly #windows: WindowTrace | undefined;
  /** Chooses a sample evenly, starting with the first record. */
  #untilNextSample = 0;

  constructor(tracer: Tracer, filter: TraceFilter, subtask: Traced, context: Pick<SubtaskContext, 'plan' | 'index'>) {
    const { node } = subtask;
    this.filter = filter;
    this.#tracer = tracer;
    this.#subtask = subtask;
    this.#index = context.index;
    this.#role = roleOf(context.plan, node);
    this.#keyFields = keyFieldsAt(context.plan, node);
    this.#windows = node.type === 'window' ? new WindowTrace(node, context.index, tracer) : undefined;
  }

  /** Each list of effects must be carried out before the next is asked for. */
  *process(batch: Batch): Iterable<Iterable<Effect>> {
    const role = this.#role;
    // Partial aggregates are still on their way just after a trace begins.
    if (role === 'passes' || batch.weights) {
      yield this.#run(batch);
    } else if (role === 'decides') {
      const pieces = isolate(batch, this.#chooseFrom(batch));
      for (const { piece, isAlone } of pieces) yield isAlone ? this.#runAlone(piece) : this.#run(piece);
    } else {
      for (const row of this.#chooseFrom(batch)) this.#addRow(batch, row, { outcome: role });
      yield this.#run(batch);
    }
  }

  /** Under `strict`, a source finds records late too. */
  noteLate(late: Batch): void {
    if (this.#role === 'decides') return;
    for (const row of this.#chooseFrom(late)) this.#addRow(late, row, { outcome: 'late' });
  }

  /** Such a record may have no fields, so a key is looked for in its text. */
  noteRejected(rejections: readonly Rejection[]): void {
    if (this.#role === 'decides') return;
    const { key = '' } = this.filter;
    for (const row of this.#choose(rejections.length, (row) => rejections[row]!.raw.includes(key))) {
      const { raw, reason } = rejections[row]!;
      this.#addRow(Batch.ofRecords([raw]), 0, { outcome: 'rejected', key: null, reason: shortText(reason) });
    }
  }

  *#run(batch: Batch): Iterable<Effect> {
    const cause = batch.lastWatermark === FINAL_WATERMARK ? 'end-of-input' : 'watermark';
    for (const effect of this.#subtask.behaviour.process!(batch)) {
      this.#windows?.noteFirings(effect, cause);
      yield effect;
    }
  }

  #runAlone(record: Batch): Effect[] {
    const { behaviour, watermark } = this.#subtask;
    const effects = [...behaviour.process!(record)];
    const addRow = (fate: Fate): number => this.#addRow(record, 0, fate);
    const [rejection] = effects.flatMap((effect) => ('rejected' in effect ? effect.rejected : []));
    if (rejection) addRow({ outcome: 'rejected', reason: shortText(rejection.reason) });
    else if (this.#windows)
      this.#windows.notePlaced(record, { effects, watermark, session: behaviour.lastSession?.() }, addRow);
    else if (!effects.some((effect) => 'out' in effect && effect.out.length > 0)) addRow({ outcome: 'filtered' });
    return effects;
  }

  #chooseFrom(batch: Batch): number[] {
    if (this.filter.key === undefined) return this.#choose(batch.length, () => true);
    const [key, keyAt] = [shortText(this.filter.key), keysOf(batch, this.#keyFields)];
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

  #addRow(batch: Batch, row: number, fate: Fate): number {
    const place = { node: this.#subtask.node.id, subtask: this.#index };
    const record = { key: keysOf(batch, this.#keyFields)(row), record: recordText(batch, row), ...timesOf(batch, row) };
    return this.#tracer.addRow({ ...place, ...record, inputWatermark: null, windows: [], ...fate });
  }
}

function roleOf(plan: Plan, node: PlanNode): Role {
  const isFilter = node.type === 'filter' || (node.type === 'function' && node.call === 'filter');
  if (node.type === 'window' || isFilter) return 'decides';
  if (node.type === 'process') return 'processed';
  if (node.type !== 'sink') return 'passes';
  // What comes from a keyed step or a side output has had its row.
  const way = upstreamOf(plan, node.id).add(node.id);
  const settles = ({ type, inputs }: PlanNode): boolean =>
    type === 'window' || type === 'process' || inputs.some(({ port }) => port !== 'out');
  return plan.nodes.some((other) => way.has(other.id) && settles(other)) ? 'passes' : 'written';
}

/** Before a document's window, a record goes by the key that it will have there. A function makes its key only there. */
function keyFieldsAt(plan: Plan, node: PlanNode): readonly string[] {
  if (node.type === 'process') return [KEY_COLUMN];
  if (node.type === 'window') return node.key;
  const windows = plan.nodes.filter((other) => other.type === 'window');
  return windows.find((window) => !window.function && upstreamOf(plan, window.id).has(node.id))?.key ?? [];
}
