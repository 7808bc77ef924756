/**
 * Traces one subtask. A chosen record is given to the operator alone, and its row says what the operator then did.
 * Invariant: the operator sees the same records and watermarks, in the same order, as it would with no trace.
 */
import type { TraceFilter, TraceFiring, TraceRow } from '../../shared/api/trace.js';
import { Batch } from '../../shared/batch/batch.js';
import { valueAt } from '../../shared/batch/column.js';
import type { Rejection } from '../../shared/batch/rejection.js';
import type { Plan, PlanNode, WindowNode } from '../../shared/job/plan.js';
import { upstreamOf } from '../../shared/job/upstream.js';
import { FINAL_WATERMARK, shownWatermark } from '../../shared/time/watermark.js';
import { type Bounds, windowAssigner } from '../../shared/time/windows.js';
import type { SubtaskContext } from '../context.js';
import type { Effect } from '../operators/operator.js';
import { isolate, keysOf, recordText, shortText, timesOf } from './rows.js';
import type { Tracer } from './tracer.js';
import { WaitingRows } from './waiting-rows.js';

/** A record of a sliding window can be in thousands. */
const WINDOWS_LISTED_MAX = 10;

export interface Traced {
  readonly node: PlanNode;
  readonly watermark: number;
  readonly behaviour: { process?(batch: Batch): Iterable<Effect>; lastSession?(): Bounds | undefined };
}

type Fate = Pick<TraceRow, 'outcome'> & Partial<TraceRow>;

export class SubtaskTrace {
  readonly filter: TraceFilter;
  readonly #tracer: Tracer;
  readonly #subtask: Traced;
  readonly #place: { node: string; subtask: number };
  readonly #keyFields: readonly string[];
  /** A record gets one row on each way through the job: at the first window, or wherever that way ends before one. */
  readonly #decides: boolean;
  readonly #windowsAt: ((time: number) => Bounds[]) | undefined;
  readonly #waiting = new WaitingRows();
  /** Chooses a sample evenly, starting with the first record. */
  #untilNextSample = 0;

  constructor(
    tracer: Tracer,
    filter: TraceFilter,
    subtask: Traced,
    { plan, index }: Pick<SubtaskContext, 'plan' | 'index'>,
  ) {
    const { node } = subtask;
    this.filter = filter;
    this.#tracer = tracer;
    this.#subtask = subtask;
    this.#place = { node: node.id, subtask: index };
    this.#keyFields = nearestWindow(plan, node)?.key ?? [];
    this.#decides = node.type === 'window' || node.type === 'filter' || (node.type === 'sink' && takesRaw(plan, node));
    this.#windowsAt = node.type === 'window' ? windowAssigner(node.window) : undefined;
  }

  /** Each list of effects must be carried out before the next is asked for. */
  *process(batch: Batch): Iterable<Iterable<Effect>> {
    // Partial aggregates are still on their way just after a trace begins.
    const chosen = this.#decides && !batch.weights ? this.#choose(batch.length, this.#matcher(batch)) : [];
    if (chosen.length === 0 || this.#subtask.node.type === 'sink') {
      for (const row of chosen) this.#addRow(batch, row, { outcome: 'written' });
      return yield this.#run(batch);
    }
    for (const { piece, isAlone } of isolate(batch, chosen)) yield isAlone ? this.#runAlone(piece) : this.#run(piece);
  }

  /** Under `strict`, a source finds records late too. */
  noteLate(late: Batch): void {
    if (this.#decides) return;
    for (const row of this.#choose(late.length, this.#matcher(late))) this.#addRow(late, row, { outcome: 'late' });
  }

  /** Such a record may have no fields, so a key is looked for in its text. */
  noteRejected(rejections: readonly Rejection[]): void {
    if (this.#decides) return;
    const { key = '' } = this.filter;
    for (const row of this.#choose(rejections.length, (row) => rejections[row]!.raw.includes(key))) {
      const { raw, reason } = rejections[row]!;
      this.#addRow(Batch.ofRecords([raw]), 0, { outcome: 'rejected', key: null, reason: shortText(reason) });
    }
  }

  *#run(batch: Batch): Iterable<Effect> {
    const cause = batch.lastWatermark === FINAL_WATERMARK ? 'end-of-input' : 'watermark';
    for (const effect of this.#subtask.behaviour.process!(batch)) {
      if ('out' in effect) this.#noteFirings(effect.out, cause);
      yield effect;
    }
  }

  *#runAlone(record: Batch): Iterable<Effect> {
    const effects = [...this.#subtask.behaviour.process!(record)];
    const [rejection] = effects.flatMap((effect) => ('rejected' in effect ? effect.rejected : []));
    const outs = effects.flatMap((effect) => ('out' in effect && effect.out.length > 0 ? effect.out : []));
    const isLate = effects.some((effect) => 'late' in effect && effect.late.length > 0);

    if (rejection) this.#addRow(record, 0, { outcome: 'rejected', reason: shortText(rejection.reason) });
    else if (this.#windowsAt) this.#noteWindowed(record, isLate, outs);
    else if (outs.length === 0) this.#addRow(record, 0, { outcome: 'filtered' });
    yield* effects;
  }

  #noteWindowed(record: Batch, isLate: boolean, firings: Batch[]): void {
    const { node, watermark, behaviour } = this.#subtask;
    const time = record.times![0]!;
    const session = isLate ? undefined : (behaviour.lastSession?.() ?? firings.map((out) => boundsOf(out)(0))[0]);
    const all =
      session && (node as WindowNode).window.type === 'session' ? [session] : this.#windowsAt!(time).toReversed();
    const taken = all.filter(({ end }) => isLate || end - 1 + (node as WindowNode).allowedLatenessMs > watermark);
    const outcome = isLate ? 'late' : firings.length > 0 ? 'fired-again' : 'waiting';
    const windows = taken.slice(0, WINDOWS_LISTED_MAX);
    const id = this.#addRow(record, 0, { outcome, windows, inputWatermark: shownWatermark(watermark) });

    for (const out of firings) this.#noteFirings(out, 'late-record');
    const lastEnd = all.at(-1)!.end;
    if (isLate || lastEnd - 1 <= watermark) return;
    this.#waiting.add(keysOf(record, this.#keyFields)(0), {
      id: outcome === 'waiting' ? id : undefined,
      time,
      lastEnd,
    });
  }

  /** Shows the firings that hold a traced record, and all that one has caused. */
  #noteFirings(out: Batch, cause: TraceFiring['cause']): void {
    const showsAll = cause === 'late-record';
    if (!this.#windowsAt || out.length === 0 || (this.#waiting.isEmpty && !showsAll)) return;
    const keyAt = keysOf(out, this.#keyFields);
    const windowAt = boundsOf(out);
    for (let row = 0; row < out.length; row++) {
      const [key, window] = [keyAt(row), windowAt(row)];
      const settles = this.#waiting.fire(key, window);
      if (!settles && !showsAll) continue;
      const firing = { ...this.#place, key: key && shortText(key), window, cause, result: recordText(out, row) };
      this.#tracer.addFiring(firing, settles ?? []);
    }
  }

  #matcher(batch: Batch): (row: number) => boolean {
    if (this.filter.key === undefined) return () => true;
    const keyAt = keysOf(batch, this.#keyFields);
    return (row) => keyAt(row) === this.filter.key;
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
    const key = keysOf(batch, this.#keyFields)(row);
    const record = { key: key && shortText(key), record: recordText(batch, row), ...timesOf(batch, row) };
    return this.#tracer.addRow({ ...this.#place, ...record, inputWatermark: null, windows: [], ...fate });
  }
}

function boundsOf(results: Batch): (row: number) => Bounds {
  const [starts, ends] = [results.column('windowStart'), results.column('windowEnd')];
  return (row) => ({ start: valueAt(starts, row) as number, end: valueAt(ends, row) as number });
}

/** The window whose key names this node's records. */
function nearestWindow(plan: Plan, node: PlanNode): WindowNode | undefined {
  const windows = plan.nodes.filter((other) => other.type === 'window');
  return windows.find((window) => window.id === node.id || upstreamOf(plan, window.id).has(node.id));
}

/** Whether a sink's records have met no window, and come by no side output: either would have given them a row. */
function takesRaw(plan: Plan, sink: PlanNode): boolean {
  const upstream = upstreamOf(plan, sink.id).add(sink.id);
  const isRaw = ({ type, inputs }: PlanNode): boolean =>
    type !== 'window' && inputs.every(({ port }) => port === 'out');
  return plan.nodes.every((node) => !upstream.has(node.id) || isRaw(node));
}
