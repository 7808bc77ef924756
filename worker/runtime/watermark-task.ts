/** The `watermark` step: one generator for each subtask. Watermarks from upstream stop here, the final one aside. */
import type { Batch } from '../../shared/batch/batch.js';
import { NO_MARKS } from '../../shared/batch/marks.js';
import { upstreamOf } from '../../shared/job/plan-graph.js';
import type { StepNode } from '../../shared/job/steps/kinds.js';
import type { SubtaskReport } from '../../shared/protocol/report.js';
import { FINAL_WATERMARK, NO_WATERMARK, shownWatermark } from '../../shared/time/watermark.js';
import type { Effect, IdleMark } from '../contracts/operator.js';
import { type NodeProgress, progressOf } from '../time/progress.js';
import { WatermarkAssigner } from '../time/watermark-assigner.js';
import type { SavedTracker, WatermarkTracker } from '../time/watermark-tracker.js';
import type { Restored } from './restore.js';
import type { RuntimeContext } from './runtime-context.js';
import type { KeepsState, MakesWatermarks, SavedState, TakesInput, Task, WatchesClock } from './task.js';

/** What the source at the head of its chain can tell a step. */
export interface ChainedSource {
  readonly hasBacklog: boolean;
  readonly heldBack: boolean;
  /** The source then reads no further ahead than that step's watermarks allow. */
  noteWatermarkStep(id: string, step: WatermarkStep): void;
}

export interface WatermarkStep extends MakesWatermarks {
  readonly tracker: WatermarkTracker;
}

export function watermarkTask(
  node: StepNode<'watermark'>,
  source: ChainedSource | undefined,
  runtime: RuntimeContext,
  restored: Restored,
): Task {
  const task = new WatermarkTask(node, source, runtime, restored);
  source?.noteWatermarkStep(node.id, task);
  return { input: task, state: task, clock: task, time: task };
}

class WatermarkTask implements WatermarkStep, TakesInput, KeepsState, WatchesClock {
  readonly tracker: WatermarkTracker;
  readonly #source: ChainedSource | undefined;
  readonly #id: string;
  readonly #followsInput: boolean;
  readonly #runtime: RuntimeContext;
  readonly #watermarks: WatermarkAssigner;
  /** This node and all before it. */
  readonly #feeders: ReadonlySet<string>;

  constructor(
    node: StepNode<'watermark'>,
    source: ChainedSource | undefined,
    runtime: RuntimeContext,
    restored: Restored,
  ) {
    this.#source = source;
    this.#id = node.id;
    this.#followsInput = node.followsInput ?? false;
    this.#runtime = runtime;
    this.#watermarks = new WatermarkAssigner(node, runtime.context, () => runtime.scheduler.freeTimeMs());
    this.#watermarks.restoreDisorder(restored.disorder);
    this.tracker = this.#watermarks.addTracker(restoredTracker(restored));
    this.#watermarks.expectNoMoreTrackers();
    this.#feeders = upstreamOf(runtime.context.plan, node.id).add(node.id);
  }

  open(): Iterable<Effect> {
    return this.#watermarks.settle();
  }

  *process(batch: Batch): Iterable<Effect> {
    yield* this.#watermarks.accept(this.tracker, batch.with({ marks: NO_MARKS }));
    if (batch.lastWatermark === FINAL_WATERMARK) yield* this.#watermarks.end(this.tracker);
    else if (this.#followsInput) yield* this.#watermarks.raise(this.tracker, batch.lastWatermark ?? NO_WATERMARK);
  }

  /** Unlike in Flink, idleness passes through: behind a source subtask with no partition, this would stall the job. */
  onIdle(mark: IdleMark): Iterable<Effect> {
    return this.#watermarks.setIdle(this.tracker, mark);
  }

  onPause(): Iterable<Effect> {
    return [];
  }

  get needsEveryTick(): boolean {
    return this.#watermarks.watchesClock;
  }

  *onTick(): Iterable<Effect> {
    const progress = this.#runtime.jobProgress();
    // Only its own source feeds a chained step. Another subtask may be paused just because this one is silent.
    const heldBack = this.#source?.heldBack ?? progress?.heldBack.some((id) => this.#feeders.has(id)) ?? true;
    this.#watermarks.setStarved(this.tracker, !heldBack);
    yield* this.#watermarks.tick(progressOf(progress, this.#id));
  }

  save(): SavedState {
    return { data: this.tracker.save(), disorder: this.#watermarks.disorder() };
  }

  progress(): NodeProgress {
    return this.#watermarks.progress(() => this.#source?.hasBacklog ?? false);
  }

  describe(): Partial<SubtaskReport> {
    return { highestTime: shownWatermark(this.tracker.highestTime), disorder: this.#watermarks.disorder() };
  }
}

/** After a rescale any record may come to any subtask, so each starts from the old one that was furthest behind. */
function restoredTracker({ parts, own }: Restored): SavedTracker | undefined {
  const open = parts.map((part) => part.state.data as SavedTracker).filter((tracker) => !tracker.ended);
  const ownTracker = own?.state.data as SavedTracker | undefined;
  if (ownTracker && !ownTracker.ended) return ownTracker;
  return open.reduce<SavedTracker | undefined>((a, b) => (a && a.watermark <= b.watermark ? a : b), undefined);
}
