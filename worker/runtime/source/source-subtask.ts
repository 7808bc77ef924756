/**
 * One subtask of a source: reads its partitions, and is where barriers begin.
 * Invariant: a saved position is just past the records that went out before the barrier.
 */
import { BATCH_ROWS_MAX, BATCH_ROWS_TARGET, type PartitionId } from '../../../shared/batch/batch.js';
import type { SourceNode } from '../../../shared/job/plan.js';
import type { StopMode } from '../../../shared/protocol/control.js';
import type { InputState, SubtaskReport } from '../../../shared/protocol/report.js';
import { FINAL_WATERMARK } from '../../../shared/time/watermark.js';
import type { Decoded } from '../../contracts/format.js';
import type { Effect } from '../../contracts/operator.js';
import type { Source } from '../../contracts/source.js';
import { type AssignedPartition, OPENING_BARRIER } from '../../exchange/frames.js';
import { DriftGuard } from '../../time/drift.js';
import { type NodeProgress, progressOf } from '../../time/progress.js';
import { WatermarkAssigner } from '../../time/watermark-assigner.js';
import type { WatermarkTracker } from '../../time/watermark-tracker.js';
import type { Behaviour, SavedState } from '../behaviour.js';
import type { Feed } from '../chain.js';
import type { Restored } from '../restore.js';
import type { RuntimeContext } from '../runtime-context.js';
import type { Stage } from '../stage.js';
import type { WatermarkStep } from '../watermark-step.js';
import { Partition, type SavedPartition, type SavedSource } from './partition.js';
import { assignRestored, PartitionAssigner } from './partition-assigner.js';
import { ReadScheduler } from './read-scheduler.js';

/** Among thousands of files, the first read of each only has to show where it stands in time. */
const FIRST_READ_ROWS = 16;
const PARTITIONS_REPORTED_MAX = 32;

export class SourceSubtask implements Behaviour, Feed {
  readonly #node: SourceNode;
  readonly #source: Source;
  readonly #runtime: RuntimeContext;
  readonly #watermarks: WatermarkAssigner;
  readonly #drift: DriftGuard;
  readonly #reads: ReadScheduler;
  readonly #batchRows: number;
  readonly #byTracker = new Map<WatermarkTracker, Partition>();
  readonly #assignments: { partitions: AssignedPartition[]; last: boolean }[] = [];
  readonly #restored: SavedPartition[];
  readonly #assigner: PartitionAssigner | undefined;
  #phase: 'opening' | 'reading' | 'stopped' = 'opening';
  /** It has new partitions, and the subtasks that were dealt some with it may not yet hold time back. */
  #awaitsOthers = false;
  #barrier: { id: number; stop: StopMode | null } | undefined;
  #savedPositions = new Map<PartitionId, unknown>();
  #readCount = 0;
  /** The step that makes this source's watermarks, if it makes none itself. */
  #step: WatermarkStep | undefined;

  constructor(node: SourceNode, source: Source, runtime: RuntimeContext, restored: Restored) {
    const { context, scheduler } = runtime;
    this.#node = node;
    this.#source = source;
    this.#runtime = runtime;
    this.#watermarks = new WatermarkAssigner(node, context, runtime.tracer, () => scheduler.freeTimeMs());
    this.#watermarks.restoreDisorder(restored.disorder);
    this.#drift = new DriftGuard(node.id, context.plan);
    this.#reads = new ReadScheduler(source, context.clock, (partition) => this.#onWake(partition));
    const feedsWindows = node.fields !== 'all' && context.plan.nodes.some(({ type }) => type === 'window');
    this.#batchRows = feedsWindows ? BATCH_ROWS_MAX : BATCH_ROWS_TARGET;
    this.#restored = assignRestored(restored, node.parallelism)[context.index] ?? [];
    if (restored.floor === FINAL_WATERMARK) this.#assignments.push({ partitions: [], last: true });
    else if (context.index === 0) this.#assigner = new PartitionAssigner(node, source, runtime, restored);
  }

  /** Told of each `watermark` step in its chain. */
  noteStep(id: string, step: WatermarkStep): void {
    step.source = this;
    if (id === this.#drift.watermarkMaker) this.#step = step;
  }

  async prepare(): Promise<void> {
    await this.#assigner?.list();
  }

  open(): Iterable<Effect> {
    this.#assigner?.run().catch(this.#runtime.fail);
    return [];
  }

  onAssignment(partitions: AssignedPartition[], last: boolean): void {
    this.#assignments.push({ partitions, last });
    this.#runtime.scheduler.wake();
  }

  onTaken(): void {
    this.#assigner!.onTaken();
  }

  onAllTaken(): void {
    this.#awaitsOthers = false;
    this.#runtime.scheduler.wake();
  }

  requestBarrier(id: number, stop: StopMode | null): void {
    this.#barrier = { id, stop };
    this.#runtime.scheduler.wake();
  }

  get hasBacklog(): boolean {
    return this.#phase === 'opening' || this.#reads.all.some((partition) => partition.hasBacklog);
  }

  get heldBack(): boolean {
    return this.#reads.all.some((partition) => partition.paused && !partition.ended);
  }

  async step(head: Stage): Promise<boolean> {
    if (this.#phase !== 'stopped' && this.#assignments.length > 0) await this.#takeAssignment(head);
    else if (this.#phase === 'opening') return false;
    else if (this.#barrier) return this.#sendBarrier(head, this.#barrier.id, this.#barrier.stop);
    else if (this.#phase === 'stopped' || this.#awaitsOthers) return false;
    else return this.#read(head, this.#nextPartition());
    return true;
  }

  #nextPartition(): Partition | undefined {
    const pauseReason = this.#drift.rule(this.#runtime.jobProgress(), () => (this.#step ?? this).progress());
    return this.#reads.next((partition) => pauseReason(this.#step?.tracker ?? partition.tracker));
  }

  async #takeAssignment(head: Stage): Promise<void> {
    const { partitions, last } = this.#assignments.shift()!;
    for (const partition of [...this.#restored.splice(0), ...partitions]) this.#add(partition);
    if (last) this.#watermarks.expectNoMoreTrackers();
    await head.apply(this.#watermarks.settle({ holds: true }));
    if (this.#phase === 'opening') {
      await head.accept({ barrier: OPENING_BARRIER });
    } else {
      this.#awaitsOthers = true;
      this.#runtime.sendFrame(0, { type: 'partitions-taken', node: this.#node.id });
    }
    this.#phase = 'reading';
    this.#runtime.progressChanged();
  }

  #add(start: AssignedPartition & Partial<SavedPartition>): void {
    const partition = new Partition(start, this.#watermarks.addTracker(start.tracker));
    this.#byTracker.set(partition.tracker, partition);
    this.#reads.add(partition);
  }

  async #sendBarrier(head: Stage, id: number, stop: StopMode | null): Promise<boolean> {
    if (stop && this.#phase === 'reading') {
      const acknowledging = this.#reads.all.filter((partition) => partition.reader?.seal !== undefined);
      for (const partition of acknowledging) await this.#readRest(head, partition);
      this.#phase = 'stopped';
    }
    if (stop === 'drain') {
      this.#watermarks.expectNoMoreTrackers();
      await head.apply(this.#watermarks.endAll());
    }
    this.#barrier = undefined;
    await head.accept({ barrier: id });
    return true;
  }

  /** Whatever was acknowledged to a sender is read before the job stops, paused or not. */
  async #readRest(head: Stage, partition: Partition): Promise<void> {
    partition.reader!.seal!();
    for (partition.status = 'ready'; partition.hasBacklog;) {
      if (partition.status === 'ready') await this.#read(head, partition);
      else await this.#runtime.scheduler.sleep();
    }
  }

  async #read(head: Stage, partition: Partition | undefined): Promise<boolean> {
    if (!partition) return false;
    const polled = partition.reader!.poll(
      partition.in === 0 && this.#reads.crowded ? FIRST_READ_ROWS : this.#batchRows,
    );
    partition.answered ||= polled !== 'pending';
    if (polled === 'ended') {
      this.#reads.close(partition);
      await head.apply(this.#watermarks.end(partition.tracker));
    } else if (typeof polled === 'string') {
      partition.status = polled === 'pending' ? 'pending' : 'empty';
      partition.sinceMs = this.#runtime.context.clock.monotonicMs();
      this.#watermarks.setStarved(partition.tracker, polled !== 'pending');
      if (polled === 'idle') await head.apply(this.#watermarks.setIdle(partition.tracker, { idle: true }));
    } else {
      await this.#emit(head, partition, polled);
    }
    // News costs messages, and a pass over every partition. Unless someone may be waiting for it, the next tick will do.
    if (!this.#reads.crowded && this.#drift.mayPause(this.#runtime.jobProgress())) this.#runtime.progressChanged();
    return true;
  }

  async #emit(head: Stage, partition: Partition, { batch, rejected }: Decoded): Promise<void> {
    const { counts } = head.counters;
    const records = batch.length + rejected.length;
    const rejectedBefore = counts.rejected;
    counts.in += records;
    partition.in += records;
    partition.lastRead = ++this.#readCount;
    if (records > 0) partition.lastRecordAt = Math.floor(this.#runtime.context.clock.nowMs() / 1000) * 1000;
    await head.apply(this.#watermarks.accept(partition.tracker, batch, rejected));
    if (batch.lastWatermark !== undefined)
      await head.apply(this.#watermarks.raise(partition.tracker, batch.lastWatermark));
    const rejectedNow = counts.rejected - rejectedBefore;
    partition.rejected += rejectedNow;
    partition.rejectedInARow = rejectedNow === records ? partition.rejectedInARow + records : 0;
    this.#drift.noteRead(records, (this.#step ?? partition).tracker.input.watermark);
  }

  #onWake(partition: Partition): void {
    partition.status = 'ready';
    this.#watermarks.setStarved(partition.tracker, false);
    this.#runtime.scheduler.wake();
  }

  *onTick(): Iterable<Effect> {
    if (this.#phase !== 'reading') return;
    for (const { tracker, status, paused } of this.#reads.all)
      this.#watermarks.setStarved(tracker, status === 'empty' && !paused);
    yield* this.#watermarks.tick(progressOf(this.#runtime.jobProgress(), this.#node.id));
  }

  save(): SavedState {
    const partitions = this.#reads.all.map((partition) => partition.save());
    this.#savedPositions = new Map(
      partitions.filter(({ position }) => position !== undefined).map(({ id, position }) => [id, position]),
    );
    const closed = this.#node.connector.type === 'http' ? partitions.filter(({ tracker }) => tracker.ended) : [];
    return {
      data: { partitions, listing: this.#assigner && this.#source.listingMemory?.save() } satisfies SavedSource,
      disorder: this.#watermarks.disorder(),
      endedPartitions: closed.map(({ id }) => Number(id)),
    };
  }

  commit(): void {
    this.#source.checkpointed?.(this.#savedPositions);
  }

  progress(): NodeProgress {
    const progress = this.#watermarks.progress((tracker) => this.#byTracker.get(tracker)!.hasBacklog);
    // Partitions that are yet to be dealt may be the slowest.
    return this.#phase === 'opening' ? { ...progress, lowestBusy: -Infinity, quiet: false } : progress;
  }

  describe(): Partial<SubtaskReport> {
    const partitionCounts: Record<InputState, number> = { active: 0, idle: 0, ended: 0 };
    for (const { tracker } of this.#reads.all) partitionCounts[tracker.input.state]++;
    const holdsBack = ({ tracker: { input } }: Partition): number =>
      input.state === 'active' ? input.watermark : Infinity;
    const slowest = this.#reads.all
      .toSorted((a, b) => holdsBack(a) - holdsBack(b) || 0)
      .slice(0, PARTITIONS_REPORTED_MAX);
    return {
      partitions: slowest.map((partition) => partition.report()),
      partitionCounts,
      disorder: this.#watermarks.disorder(),
    };
  }

  async close(): Promise<void> {
    for (const partition of this.#reads.all) this.#reads.close(partition);
    await this.#source.close?.();
  }
}
