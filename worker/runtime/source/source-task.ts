/**
 * The state of one subtask of a source: its partitions, each with its position and its watermark. `SourceFeed` reads them.
 * Invariant: a saved position is just past the records that went out before the barrier.
 */
import type { PartitionId } from '../../../shared/batch/batch.js';
import { sourceKind } from '../../../shared/job/connectors/specs.js';
import type { SourceNode } from '../../../shared/job/plan.js';
import type { InputState, SubtaskReport } from '../../../shared/protocol/report.js';
import { FINAL_WATERMARK } from '../../../shared/time/watermark.js';
import type { Effect, HoldsResources } from '../../contracts/operator.js';
import type { Source } from '../../contracts/source.js';
import type { AssignedPartition } from '../../exchange/frames.js';
import { type NodeProgress, progressOf } from '../../time/progress.js';
import { WatermarkAssigner } from '../../time/watermark-assigner.js';
import type { WatermarkTracker } from '../../time/watermark-tracker.js';
import type { Restored } from '../restore.js';
import type { RuntimeContext } from '../runtime-context.js';
import type { KeepsState, MakesWatermarks, RunsConnector, SavedState, WatchesClock } from '../task.js';
import { Partition, type SavedPartition, type SavedSource } from './partition.js';
import { PartitionAssigner } from './partition-assigner.js';
import { ReadScheduler } from './read-scheduler.js';

const PARTITIONS_REPORTED_MAX = 32;

export class SourceTask implements KeepsState, WatchesClock, MakesWatermarks, RunsConnector, HoldsResources {
  readonly watermarks: WatermarkAssigner;
  readonly reads: ReadScheduler;
  /** Only subtask 0 has one, and not if the source had ended. */
  readonly assigner: PartitionAssigner | undefined;
  /** It is `opening` until it has heard which partitions are its own. */
  phase: 'opening' | 'reading' | 'stopped' = 'opening';
  readonly #node: SourceNode;
  readonly #source: Source;
  readonly #runtime: RuntimeContext;
  readonly #byTracker = new Map<WatermarkTracker, Partition>();
  #savedPositions = new Map<PartitionId, unknown>();

  constructor(node: SourceNode, source: Source, runtime: RuntimeContext, restored: Restored) {
    const { context, scheduler } = runtime;
    this.#node = node;
    this.#source = source;
    this.#runtime = runtime;
    this.watermarks = new WatermarkAssigner(node, context, () => scheduler.freeTimeMs());
    this.watermarks.restoreDisorder(restored.disorder);
    this.watermarks.restoreArrival(restored.parts.map(({ watermark }) => watermark));
    this.reads = new ReadScheduler(source, context.clock, (partition) => this.#onWake(partition));
    const assigns = context.index === 0 && restored.floor !== FINAL_WATERMARK;
    this.assigner = assigns ? new PartitionAssigner(node, source, runtime, restored) : undefined;
  }

  async deploy(): Promise<void> {
    await this.assigner?.list();
  }

  open(): Iterable<Effect> {
    this.assigner?.run().catch(this.#runtime.fail);
    return [];
  }

  add(start: AssignedPartition & Partial<SavedPartition>): void {
    const partition = new Partition(start, this.watermarks.addTracker(start.tracker));
    this.#byTracker.set(partition.tracker, partition);
    this.reads.add(partition);
  }

  get needsEveryTick(): boolean {
    return this.watermarks.watchesClock;
  }

  *onTick(): Iterable<Effect> {
    if (this.phase !== 'reading') return;
    for (const { tracker, status, paused } of this.reads.all)
      this.watermarks.setStarved(tracker, status === 'empty' && !paused);
    yield* this.watermarks.tick(progressOf(this.#runtime.jobProgress(), this.#node.id));
  }

  save(): SavedState {
    const partitions = this.reads.all.map((partition) => partition.save());
    this.#savedPositions = new Map(
      partitions.filter(({ position }) => position !== undefined).map(({ id, position }) => [id, position]),
    );
    const ended = sourceKind(this.#node.connector).postedLog(this.#node.connector)
      ? partitions.filter(({ tracker }) => tracker.ended)
      : [];
    return {
      data: { partitions, listing: this.assigner && this.#source.listingMemory?.save() } satisfies SavedSource,
      disorder: this.watermarks.disorder(),
      endedPartitions: ended.map(({ id }) => Number(id)),
    };
  }

  commit(): void {
    this.#source.checkpointed?.(this.#savedPositions);
  }

  progress(): NodeProgress {
    const progress = this.watermarks.progress((tracker) => this.#byTracker.get(tracker)!.hasBacklog);
    // Partitions that are yet to be assigned may be the slowest.
    return this.phase === 'opening' ? { ...progress, lowestBusy: -Infinity, quiet: false } : progress;
  }

  describe(): Partial<SubtaskReport> {
    const partitionCounts: Record<InputState, number> = { active: 0, idle: 0, ended: 0 };
    for (const { tracker } of this.reads.all) partitionCounts[tracker.input.state]++;
    const holdsBack = ({ tracker: { input } }: Partition): number =>
      input.state === 'active' ? input.watermark : Infinity;
    const slowest = this.reads.all
      .toSorted((a, b) => holdsBack(a) - holdsBack(b) || 0)
      .slice(0, PARTITIONS_REPORTED_MAX);
    return {
      partitions: slowest.map((partition) => partition.report()),
      partitionCounts,
      disorder: this.watermarks.disorder(),
    };
  }

  async close(): Promise<void> {
    for (const partition of this.reads.all) this.reads.close(partition);
    await this.#source.close?.();
  }

  #onWake(partition: Partition): void {
    partition.status = 'ready';
    this.watermarks.setStarved(partition.tracker, false);
    this.#runtime.scheduler.wake();
  }
}
