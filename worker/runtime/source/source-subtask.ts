/**
 * One subtask of a source: reads its partitions, and is where barriers begin.
 * Invariant: a saved position is just past the records that went out before the barrier.
 */
import { BATCH_ROWS_MAX, BATCH_ROWS_TARGET, type PartitionId } from '../../../shared/batch/batch.js';
import type { SourceNode } from '../../../shared/job/plan.js';
import type { StopMode } from '../../../shared/protocol/control.js';
import type { InputState, SubtaskReport } from '../../../shared/protocol/report.js';
import { FINAL_WATERMARK } from '../../../shared/time/watermark.js';
import type { Decoded, Source } from '../../connectors/source.js';
import { type DealtPartition, OPENING_BARRIER } from '../../exchange/frames.js';
import type { Effect } from '../../operators/operator.js';
import { DriftGuard } from '../../time/drift.js';
import type { Lane } from '../../time/lane.js';
import { type NodeProgress, progressOf } from '../../time/progress.js';
import { Timekeeper } from '../../time/timekeeper.js';
import type { Behaviour, SavedState } from '../behaviour.js';
import type { Feed } from '../chain.js';
import type { Restored } from '../restore.js';
import type { Stage } from '../stage.js';
import type { Surroundings } from '../surroundings.js';
import type { WatermarkStep } from '../watermark-step.js';
import { Dealer, dealRestored } from './dealer.js';
import { Partition, type SavedPartition, type SavedSource } from './partition.js';
import { Rota } from './rota.js';

/** Among thousands of files, the first read of each only has to show where it stands in time. */
const FIRST_READ_ROWS = 16;
const PARTITIONS_REPORTED_MAX = 32;

export class SourceSubtask implements Behaviour, Feed {
  readonly #node: SourceNode;
  readonly #source: Source;
  readonly #around: Surroundings;
  readonly #timekeeper: Timekeeper;
  readonly #drift: DriftGuard;
  readonly #rota: Rota;
  readonly #batchRows: number;
  readonly #byLane = new Map<Lane, Partition>();
  readonly #deals: { partitions: DealtPartition[]; last: boolean }[] = [];
  readonly #restored: SavedPartition[];
  readonly #dealer: Dealer | undefined;
  #phase: 'opening' | 'reading' | 'stopped' = 'opening';
  /** It has new partitions, and the subtasks that were dealt some with it may not yet hold time back. */
  #awaitsOthers = false;
  #barrier: { id: number; stop: StopMode | null } | undefined;
  #savedPositions = new Map<PartitionId, unknown>();
  #turn = 0;
  /** The step that makes this source's watermarks, if it makes none itself. */
  #step: WatermarkStep | undefined;

  constructor(node: SourceNode, source: Source, around: Surroundings, restored: Restored) {
    const { context, turns } = around;
    this.#node = node;
    this.#source = source;
    this.#around = around;
    this.#timekeeper = new Timekeeper(node, context, around.tracer, () => turns.freeTimeMs());
    this.#timekeeper.restoreDisorder(restored.disorder);
    this.#drift = new DriftGuard(node.id, context.plan);
    this.#rota = new Rota(source, context.clock, (partition) => this.#onWake(partition));
    const feedsWindows = node.fields !== 'all' && context.plan.nodes.some(({ type }) => type === 'window');
    this.#batchRows = feedsWindows ? BATCH_ROWS_MAX : BATCH_ROWS_TARGET;
    this.#restored = dealRestored(restored, node.parallelism)[context.index] ?? [];
    if (restored.floor === FINAL_WATERMARK) this.#deals.push({ partitions: [], last: true });
    else if (context.index === 0) this.#dealer = new Dealer(node, source, around, restored);
  }

  /** Told of each `watermark` step in its chain. */
  noteStep(id: string, step: WatermarkStep): void {
    step.source = this;
    if (id === this.#drift.timekeeper) this.#step = step;
  }

  async prepare(): Promise<void> {
    await this.#dealer?.list();
  }

  open(): Iterable<Effect> {
    this.#dealer?.run().catch(this.#around.fail);
    return [];
  }

  onDeal(partitions: DealtPartition[], last: boolean): void {
    this.#deals.push({ partitions, last });
    this.#around.turns.wake();
  }

  onTaken(): void {
    this.#dealer!.onTaken();
  }

  onAllTaken(): void {
    this.#awaitsOthers = false;
    this.#around.turns.wake();
  }

  requestBarrier(id: number, stop: StopMode | null): void {
    this.#barrier = { id, stop };
    this.#around.turns.wake();
  }

  get hasBacklog(): boolean {
    return this.#phase === 'opening' || this.#rota.all.some((partition) => partition.hasBacklog);
  }

  get heldBack(): boolean {
    return this.#rota.all.some((partition) => partition.paused && !partition.ended);
  }

  async step(head: Stage): Promise<boolean> {
    if (this.#phase !== 'stopped' && this.#deals.length > 0) await this.#takeDeal(head);
    else if (this.#phase === 'opening') return false;
    else if (this.#barrier) return this.#sendBarrier(head, this.#barrier.id, this.#barrier.stop);
    else if (this.#phase === 'stopped' || this.#awaitsOthers) return false;
    else return this.#read(head, this.#nextPartition());
    return true;
  }

  #nextPartition(): Partition | undefined {
    const pauseReason = this.#drift.rule(this.#around.jobProgress(), () => (this.#step ?? this).progress());
    return this.#rota.next((partition) => pauseReason(this.#step?.lane ?? partition.lane));
  }

  async #takeDeal(head: Stage): Promise<void> {
    const { partitions, last } = this.#deals.shift()!;
    for (const partition of [...this.#restored.splice(0), ...partitions]) this.#add(partition);
    if (last) this.#timekeeper.expectNoMoreLanes();
    await head.apply(this.#timekeeper.settle({ holds: true }));
    if (this.#phase === 'opening') {
      await head.accept({ barrier: OPENING_BARRIER });
    } else {
      this.#awaitsOthers = true;
      this.#around.sendFrame(0, { type: 'partitions-taken', node: this.#node.id });
    }
    this.#phase = 'reading';
    this.#around.progressChanged();
  }

  #add(start: DealtPartition & Partial<SavedPartition>): void {
    const partition = new Partition(start, this.#timekeeper.addLane(start.lane));
    this.#byLane.set(partition.lane, partition);
    this.#rota.add(partition);
  }

  async #sendBarrier(head: Stage, id: number, stop: StopMode | null): Promise<boolean> {
    if (stop && this.#phase === 'reading') {
      const acknowledging = this.#rota.all.filter((partition) => partition.reader?.seal !== undefined);
      for (const partition of acknowledging) await this.#readRest(head, partition);
      this.#phase = 'stopped';
    }
    if (stop === 'drain') {
      this.#timekeeper.expectNoMoreLanes();
      await head.apply(this.#timekeeper.endAll());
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
      else await this.#around.turns.sleep();
    }
  }

  async #read(head: Stage, partition: Partition | undefined): Promise<boolean> {
    if (!partition) return false;
    const polled = partition.reader!.poll(partition.in === 0 && this.#rota.crowded ? FIRST_READ_ROWS : this.#batchRows);
    partition.answered ||= polled !== 'pending';
    if (polled === 'ended') {
      this.#rota.close(partition);
      await head.apply(this.#timekeeper.end(partition.lane));
    } else if (typeof polled === 'string') {
      partition.status = polled === 'pending' ? 'pending' : 'empty';
      partition.sinceMs = this.#around.context.clock.monotonicMs();
      this.#timekeeper.setStarved(partition.lane, polled !== 'pending');
      if (polled === 'idle') await head.apply(this.#timekeeper.setIdle(partition.lane, { idle: true }));
    } else {
      await this.#emit(head, partition, polled);
    }
    // News costs messages, and a pass over every partition. Unless someone may be waiting for it, the next tick will do.
    if (!this.#rota.crowded && this.#drift.mayPause(this.#around.jobProgress())) this.#around.progressChanged();
    return true;
  }

  async #emit(head: Stage, partition: Partition, { batch, rejected }: Decoded): Promise<void> {
    const { counts } = head.tally;
    const records = batch.length + rejected.length;
    const rejectedBefore = counts.rejected;
    counts.in += records;
    partition.in += records;
    partition.lastTurn = ++this.#turn;
    if (records > 0) partition.lastRecordAt = Math.floor(this.#around.context.clock.nowMs() / 1000) * 1000;
    await head.apply(this.#timekeeper.accept(partition.lane, batch, rejected));
    if (batch.lastWatermark !== undefined)
      await head.apply(this.#timekeeper.raise(partition.lane, batch.lastWatermark));
    const rejectedNow = counts.rejected - rejectedBefore;
    partition.rejected += rejectedNow;
    partition.rejectedInARow = rejectedNow === records ? partition.rejectedInARow + records : 0;
    this.#drift.noteRead(records, (this.#step ?? partition).lane.input.watermark);
  }

  #onWake(partition: Partition): void {
    partition.status = 'ready';
    this.#timekeeper.setStarved(partition.lane, false);
    this.#around.turns.wake();
  }

  *onTick(): Iterable<Effect> {
    if (this.#phase !== 'reading') return;
    for (const { lane, status, paused } of this.#rota.all)
      this.#timekeeper.setStarved(lane, status === 'empty' && !paused);
    yield* this.#timekeeper.tick(progressOf(this.#around.jobProgress(), this.#node.id));
  }

  save(): SavedState {
    const partitions = this.#rota.all.map((partition) => partition.save());
    this.#savedPositions = new Map(
      partitions.filter(({ position }) => position !== undefined).map(({ id, position }) => [id, position]),
    );
    const closed = this.#node.connector.type === 'http' ? partitions.filter(({ lane }) => lane.ended) : [];
    return {
      data: { partitions, listing: this.#dealer && this.#source.listingMemory?.save() } satisfies SavedSource,
      disorder: this.#timekeeper.disorder(),
      closedPartitions: closed.map(({ id }) => Number(id)),
    };
  }

  commit(): void {
    this.#source.checkpointed?.(this.#savedPositions);
  }

  progress(): NodeProgress {
    const progress = this.#timekeeper.progress((lane) => this.#byLane.get(lane)!.hasBacklog);
    // Partitions that are yet to be dealt may be the slowest.
    return this.#phase === 'opening' ? { ...progress, lowestBusy: -Infinity, quiet: false } : progress;
  }

  describe(): Partial<SubtaskReport> {
    const partitionCounts: Record<InputState, number> = { active: 0, idle: 0, ended: 0 };
    for (const { lane } of this.#rota.all) partitionCounts[lane.input.state]++;
    const holdsBack = ({ lane: { input } }: Partition): number =>
      input.state === 'active' ? input.watermark : Infinity;
    const slowest = this.#rota.all
      .toSorted((a, b) => holdsBack(a) - holdsBack(b) || 0)
      .slice(0, PARTITIONS_REPORTED_MAX);
    return {
      partitions: slowest.map((partition) => partition.report()),
      partitionCounts,
      disorder: this.#timekeeper.disorder(),
    };
  }

  async close(): Promise<void> {
    for (const partition of this.#rota.all) this.#rota.close(partition);
    await this.#source.close?.();
  }
}
