/** Drives one subtask of a source: takes the partitions that it is assigned, reads them, and is where barriers begin. */
import { BATCH_ROWS_MAX, BATCH_ROWS_TARGET } from '../../../shared/batch/batch.js';
import { isKeyedStep, type SourceNode } from '../../../shared/job/plan.js';
import type { StopMode } from '../../../shared/protocol/control.js';
import { FINAL_WATERMARK } from '../../../shared/time/watermark.js';
import type { Decoded } from '../../contracts/format.js';
import { type AssignedPartition, OPENING_BARRIER } from '../../exchange/frames.js';
import { DriftGuard } from '../../time/drift.js';
import type { WatermarkAssigner } from '../../time/watermark-assigner.js';
import type { Feed } from '../chain.js';
import type { Restored } from '../restore.js';
import type { RuntimeContext } from '../runtime-context.js';
import type { Stage } from '../stage.js';
import type { ChainedSource, WatermarkStep } from '../watermark-task.js';
import type { Partition, SavedPartition } from './partition.js';
import { assignRestored } from './partition-assigner.js';
import type { ReadScheduler } from './read-scheduler.js';
import type { SourceTask } from './source-task.js';

/** Each names its own partition, so many files would crowd out every other warning. */
const FORMAT_WARNINGS_MAX = 3;
/** Among thousands of files, the first read of each only has to show where it stands in time. */
const FIRST_READ_ROWS = 16;

export class SourceFeed implements Feed, ChainedSource {
  readonly #node: SourceNode;
  readonly #task: SourceTask;
  readonly #runtime: RuntimeContext;
  readonly #watermarks: WatermarkAssigner;
  readonly #reads: ReadScheduler;
  readonly #drift: DriftGuard;
  readonly #batchRows: number;
  readonly #assignments: { partitions: AssignedPartition[]; last: boolean }[] = [];
  readonly #restored: SavedPartition[];
  /** It has new partitions, and the subtasks that were assigned some with it may not yet hold time back. */
  #awaitsOthers = false;
  #barrier: { id: number; stop: StopMode | null } | undefined;
  #readCount = 0;
  #formatWarnings = 0;
  /** The step that makes this source's watermarks, if it makes none itself. */
  #step: WatermarkStep | undefined;

  constructor(node: SourceNode, task: SourceTask, runtime: RuntimeContext, restored: Restored) {
    const { plan, index } = runtime.context;
    this.#node = node;
    this.#task = task;
    this.#runtime = runtime;
    this.#watermarks = task.watermarks;
    this.#reads = task.reads;
    this.#drift = new DriftGuard(node.id, plan);
    this.#batchRows = node.fields !== 'all' && plan.nodes.some(isKeyedStep) ? BATCH_ROWS_MAX : BATCH_ROWS_TARGET;
    this.#restored = assignRestored(restored, node.parallelism)[index] ?? [];
    if (restored.floor === FINAL_WATERMARK) this.#assignments.push({ partitions: [], last: true });
  }

  noteWatermarkStep(id: string, step: WatermarkStep): void {
    if (id === this.#drift.watermarkMaker) this.#step = step;
  }

  onAssignment(partitions: AssignedPartition[], last: boolean): void {
    this.#assignments.push({ partitions, last });
    this.#runtime.scheduler.wake();
  }

  onTaken(): void {
    this.#task.assigner!.onTaken();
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
    return this.#task.phase === 'opening' || this.#reads.all.some((partition) => partition.hasBacklog);
  }

  get heldBack(): boolean {
    return this.#reads.all.some((partition) => partition.paused && !partition.ended);
  }

  async step(head: Stage): Promise<boolean> {
    if (this.#task.phase !== 'stopped' && this.#assignments.length > 0) await this.#takeAssignment(head);
    else if (this.#task.phase === 'opening') return false;
    else if (this.#barrier && !this.#mustEndFirst(head))
      return this.#sendBarrier(head, this.#barrier.id, this.#barrier.stop);
    else if (this.#task.phase === 'stopped' || this.#awaitsOthers) return false;
    else return this.#read(head, this.#nextPartition());
    return true;
  }

  /** A drain lets go of the records that wait for a table, and they must not meet only a part of it. */
  #mustEndFirst(head: Stage): boolean {
    const isReading = this.#task.phase === 'reading' && head.state !== 'ended';
    return this.#barrier?.stop === 'drain' && this.#drift.feedsTable && isReading;
  }

  #nextPartition(): Partition | undefined {
    const pauseReason = this.#drift.rule(this.#runtime.jobProgress(), () => (this.#step ?? this.#task).progress());
    return this.#reads.next((partition) => pauseReason(this.#step?.tracker ?? partition.tracker));
  }

  async #takeAssignment(head: Stage): Promise<void> {
    const { partitions, last } = this.#assignments.shift()!;
    for (const partition of [...this.#restored.splice(0), ...partitions]) this.#task.add(partition);
    if (last) this.#watermarks.expectNoMoreTrackers();
    await head.apply(this.#watermarks.settle({ holds: true }));
    if (this.#task.phase === 'opening') {
      await head.accept({ barrier: OPENING_BARRIER });
    } else {
      this.#awaitsOthers = true;
      this.#runtime.sendFrame(0, { type: 'partitions-taken', node: this.#node.id });
    }
    this.#task.phase = 'reading';
    this.#runtime.progressChanged();
  }

  async #sendBarrier(head: Stage, id: number, stop: StopMode | null): Promise<boolean> {
    if (stop && this.#task.phase === 'reading') {
      const acknowledging = this.#reads.all.filter((partition) => partition.reader?.seal !== undefined);
      for (const partition of acknowledging) await this.#readRest(head, partition);
      this.#task.phase = 'stopped';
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

  async #emit(head: Stage, partition: Partition, { batch, rejected, warning, timeVerdict }: Decoded): Promise<void> {
    if (warning && this.#formatWarnings++ < FORMAT_WARNINGS_MAX) this.#runtime.context.warn(warning);
    if (timeVerdict) partition.tracker.timeReader?.adopt(timeVerdict);
    const { counts } = head.counters;
    const records = batch.length + rejected.length;
    const rejectedBefore = counts.rejected;
    counts.in += records;
    head.fields.note(batch);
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
}
