/** The `watermark` step: one generator for each subtask. Watermarks from upstream stop here, the final one aside. */
import type { Batch } from '../../shared/batch/batch.js';
import { NO_MARKS } from '../../shared/batch/marks.js';
import type { WatermarkNode } from '../../shared/job/plan.js';
import { upstreamOf } from '../../shared/job/upstream.js';
import type { SubtaskReport } from '../../shared/protocol/report.js';
import { FINAL_WATERMARK, NO_WATERMARK, shownWatermark } from '../../shared/time/watermark.js';
import type { Effect, IdleMark } from '../operators/operator.js';
import type { Lane, SavedLane } from '../time/lane.js';
import { type NodeProgress, progressOf } from '../time/progress.js';
import { Timekeeper } from '../time/timekeeper.js';
import type { Behaviour, SavedState } from './behaviour.js';
import type { Restored } from './restore.js';
import type { Surroundings } from './surroundings.js';

/** What the source at the head of its chain can tell a step. */
export interface ChainedSource {
  readonly hasBacklog: boolean;
  readonly heldBack: boolean;
}

export class WatermarkStep implements Behaviour {
  readonly lane: Lane;
  source: ChainedSource | undefined;
  readonly #id: string;
  readonly #followsInput: boolean;
  readonly #around: Surroundings;
  readonly #timekeeper: Timekeeper;
  /** This node and all before it. */
  readonly #feeders: ReadonlySet<string>;

  constructor(node: WatermarkNode, around: Surroundings, restored: Restored) {
    this.#id = node.id;
    this.#followsInput = node.followsInput ?? false;
    this.#around = around;
    this.#timekeeper = new Timekeeper(node, around.context, around.tracer, () => around.turns.freeTimeMs());
    this.#timekeeper.restoreDisorder(restored.disorder);
    this.lane = this.#timekeeper.addLane(restoredLane(restored));
    this.#timekeeper.expectNoMoreLanes();
    this.#feeders = upstreamOf(around.context.plan, node.id).add(node.id);
  }

  open(): Iterable<Effect> {
    return this.#timekeeper.settle();
  }

  *process(batch: Batch): Iterable<Effect> {
    yield* this.#timekeeper.accept(this.lane, batch.with({ marks: NO_MARKS }));
    if (batch.lastWatermark === FINAL_WATERMARK) yield* this.#timekeeper.end(this.lane);
    else if (this.#followsInput) yield* this.#timekeeper.raise(this.lane, batch.lastWatermark ?? NO_WATERMARK);
  }

  /** Unlike in Flink, idleness passes through: behind a source subtask with no partition, this would stall the job. */
  onIdle(mark: IdleMark): Iterable<Effect> {
    return this.#timekeeper.setIdle(this.lane, mark);
  }

  *onTick(): Iterable<Effect> {
    const progress = this.#around.jobProgress();
    // Only its own source feeds a chained step. Another subtask may be paused just because this one is silent.
    const heldBack = this.source?.heldBack ?? progress?.heldBack.some((id) => this.#feeders.has(id)) ?? true;
    this.#timekeeper.setStarved(this.lane, !heldBack);
    yield* this.#timekeeper.tick(progressOf(progress, this.#id));
  }

  save(): SavedState {
    return { data: this.lane.save(), disorder: this.#timekeeper.disorder() };
  }

  progress(): NodeProgress {
    return this.#timekeeper.progress(() => this.source?.hasBacklog ?? false);
  }

  describe(): Partial<SubtaskReport> {
    return { highestTime: shownWatermark(this.lane.highestTime), disorder: this.#timekeeper.disorder() };
  }
}

/** After a rescale any record may come to any subtask, so each starts from the old one that was furthest behind. */
function restoredLane({ parts, own }: Restored): SavedLane | undefined {
  const open = parts.map((part) => part.state.data as SavedLane).filter((lane) => !lane.ended);
  const ownLane = own?.state.data as SavedLane | undefined;
  if (ownLane && !ownLane.ended) return ownLane;
  return open.reduce<SavedLane | undefined>((a, b) => (a && a.watermark <= b.watermark ? a : b), undefined);
}
