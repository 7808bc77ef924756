/**
 * One subtask of one node, as a link in a chain: runs its task, carries out the effects, and keeps the counts.
 * Invariant: a barrier leaves only after the subtask is saved, and after all that it sent before.
 */
import { Batch } from '../../shared/batch/batch.js';
import type { Rejection } from '../../shared/batch/rejection.js';
import { StrandlineError } from '../../shared/errors.js';
import type { Port } from '../../shared/job/node.js';
import type { PlanNode } from '../../shared/job/plan.js';
import type { InputReport, InputState, SubtaskReport } from '../../shared/protocol/report.js';
import { FINAL_WATERMARK, shownWatermark } from '../../shared/time/watermark.js';
import type { SubtaskContext } from '../contracts/context.js';
import type { Effect, IdleMark } from '../contracts/operator.js';
import { type Element, OPENING_BARRIER } from '../exchange/frames.js';
import { SubtaskTrace } from '../trace/subtask-trace.js';
import type { Tracer } from '../trace/tracer.js';
import { Counters, shorten } from './counters.js';
import { FieldWatch } from './field-watch.js';
import { keepMarksBetween, Outlet, type Reader } from './outlet.js';
import type { Restored } from './restore.js';
import type { Scheduler } from './scheduler.js';
import type { SavedState, Task } from './task.js';
import type { Warnings } from './warnings.js';

export interface StageParts {
  node: PlanNode;
  context: Pick<SubtaskContext, 'plan' | 'index'>;
  task: Task;
  scheduler: Scheduler;
  tracer: Tracer;
  warnings: Warnings;
  /** It never goes below the `floor` of its watermark. */
  restored: Pick<Restored, 'counts' | 'floor' | 'seenFields'>;
  inputs: () => InputReport[];
  onSaved: (stage: Stage, checkpointId: number, state: SavedState) => void;
  onEnded: () => void;
}

export class Stage {
  readonly node: PlanNode;
  readonly task: Task;
  readonly fields: FieldWatch;
  readonly counters: Counters;
  readonly outlets: Record<Port, Outlet> = { out: new Outlet(), late: new Outlet(), rejected: new Outlet() };
  readonly #parts: StageParts;
  #idle = false;
  #waitsOutside = false;
  #lastTrace: SubtaskTrace | undefined;

  constructor(parts: StageParts) {
    this.node = parts.node;
    this.task = parts.task;
    this.fields = new FieldWatch(parts.node.watchedFields ?? [], parts.restored.seenFields, !parts.task.input);
    this.counters = new Counters(parts.restored.counts);
    this.#parts = parts;
  }

  get watermark(): number {
    return Math.max(this.outlets.out.watermark, this.#parts.restored.floor);
  }

  get state(): InputState {
    if (this.watermark === FINAL_WATERMARK) return 'ended';
    return this.#idle ? 'idle' : 'active';
  }

  /** Undefined unless the job is being traced. */
  get #trace(): SubtaskTrace | undefined {
    const { tracer, context } = this.#parts;
    if (tracer.filter === null) return (this.#lastTrace = undefined);
    if (this.#lastTrace?.filter !== tracer.filter)
      this.#lastTrace = new SubtaskTrace(tracer, tracer.filter, this.node, context);
    return this.#lastTrace;
  }

  /** Stages are opened from the end of a chain to its head, so that each is ready for what the one before it emits. */
  async open(): Promise<void> {
    await this.apply(this.task.state?.open() ?? []);
    await this.apply([{ out: Batch.ofWatermark(this.#parts.restored.floor) }]);
  }

  async accept(element: Element, side = 0): Promise<void> {
    if ('barrier' in element) return this.#passBarrier(element.barrier);
    const input = this.task.input!;
    if ('idle' in element) return this.apply(input.onIdle(element));
    const trace = this.#trace;
    if ('rejected' in element) {
      this.counters.counts.in += element.rejected.length;
      trace?.noteRejectedOnEdge(element.rejected);
      return this.apply([element]);
    }
    this.counters.counts.in += element.recordCount;
    const batch = keepMarksBetween(element, this.#parts.restored.floor, Infinity);
    if (!trace) return this.apply(input.process(batch, side));
    for (const effects of trace.process(batch, side, (piece) => input.process(piece, side))) await this.apply(effects);
  }

  async pause(): Promise<void> {
    await this.apply(this.task.input?.onPause() ?? []);
    for (const reader of this.#readers()) await reader.pause();
  }

  async tick(): Promise<void> {
    if (this.task.clock) await this.apply(this.task.clock.onTick());
    for (const reader of this.#readers()) await reader.tick();
  }

  async apply(effects: Iterable<Effect>): Promise<void> {
    const { out, late, rejected } = this.outlets;
    const before = out.watermark;
    for (const effect of effects) {
      if ('out' in effect) {
        this.counters.counts.out += effect.out.length;
        if (this.task.input) this.fields.note(effect.out);
        await out.emit(effect.out);
      } else if ('late' in effect) {
        this.#trace?.noteLate(effect.late);
        this.counters.noteLate(effect.late, Math.max(before, late.watermark));
        await late.emit(effect.late);
      } else if ('rejected' in effect) {
        await this.#reject(effect.rejected);
      } else if ('idle' in effect) {
        await this.#setIdle(effect);
      } else if ('wait' in effect) {
        this.#waitsOutside = true;
        await this.#parts.scheduler.blockOn(effect.wait);
        this.#waitsOutside = false;
      }
      await this.#parts.scheduler.yieldIfDue();
    }
    if (out.watermark === before) return;
    await late.raiseTo(out.watermark);
    await rejected.raiseTo(out.watermark);
    if (out.watermark === FINAL_WATERMARK) this.#parts.onEnded();
  }

  async #reject(rejections: readonly Rejection[]): Promise<void> {
    if (rejections.length === 0) return;
    this.#trace?.noteRejected(rejections);
    if (this.node.onError === 'fail') throw rejectionFailure(this.node.id, rejections[0]!);
    this.counters.noteRejected(rejections);
    await this.outlets.rejected.emit(Batch.ofRecords(rejections));
  }

  async #setIdle(mark: IdleMark): Promise<void> {
    const { idle } = mark;
    if (idle === this.#idle) return;
    this.#idle = idle;
    for (const outlet of Object.values(this.outlets)) {
      if (idle) await outlet.raiseTo(this.outlets.out.watermark);
      await outlet.pass(mark);
    }
  }

  async #passBarrier(barrier: number): Promise<void> {
    if (barrier !== OPENING_BARRIER) this.#parts.onSaved(this, barrier, await this.#save(barrier));
    for (const reader of this.#readers()) await reader.accept({ barrier });
  }

  async #save(checkpointId: number): Promise<SavedState> {
    const saved = await this.task.state?.save(checkpointId);
    return { ...saved, seenFields: this.fields.seen, warnings: this.#parts.warnings.list() };
  }

  #readers(): Reader[] {
    return Object.values(this.outlets).flatMap((outlet) => outlet.readers);
  }

  report(): SubtaskReport {
    const { context, scheduler, inputs } = this.#parts;
    return {
      node: this.node.id,
      index: context.index,
      ...this.counters.counts,
      watermark: shownWatermark(this.watermark),
      state: this.state,
      inputs: inputs(),
      backpressured: scheduler.blocked,
      backpressuredMs: Math.round(scheduler.blockedMs),
      waitsOutside: this.#waitsOutside,
      lateSamples: this.counters.lateSamples,
      rejectedSamples: this.counters.rejectedSamples,
      warnings: this.#parts.warnings.list(),
      fields: this.fields.report(),
      ...this.task.state?.describe(),
    };
  }
}

function rejectionFailure(nodeId: string, { raw, reason, partition, position }: Rejection): StrandlineError {
  const where = position === null ? '' : ` at position ${position} of partition ${partition}`;
  return new StrandlineError(
    'RECORD_REJECTED',
    `${nodeId} rejected the record${where}, and onError is "fail": ${reason}. The record was: ${shorten(raw)}`,
    { fatal: true },
  );
}
