/** One partition as its subtask sees it: its reader if that is open, its place, and its event time. */
import type { PartitionId } from '../../../shared/batch/batch.js';
import type { PartitionReport } from '../../../shared/protocol/report.js';
import { FINAL_WATERMARK, shownWatermark } from '../../../shared/time/watermark.js';
import type { PartitionReader } from '../../contracts/source.js';
import type { AssignedPartition } from '../../exchange/frames.js';
import type { SavedTracker, WatermarkTracker } from '../../time/watermark-tracker.js';

/** Stored in checkpoints. */
export interface SavedPartition {
  id: PartitionId;
  position: unknown;
  tracker: SavedTracker;
  in: number;
  rejected: number;
}

/** Stored in checkpoints. */
export interface SavedSource {
  partitions: SavedPartition[];
  /** Only subtask 0 has it. */
  listing: unknown;
}

export class Partition {
  readonly id: PartitionId;
  readonly tracker: WatermarkTracker;
  reader: PartitionReader | undefined;
  /** What the last poll said, until the reader wakes it. */
  status: 'ready' | 'pending' | 'empty' = 'ready';
  /** When it last became `pending` or `empty`. */
  sinceMs = -Infinity;
  /** Its reader has answered since it was opened, so closing it again does not undo all progress. */
  answered = false;
  /** Counts up with every batch that the subtask reads, so that equals alternate. */
  lastRead = 0;
  paused: PartitionReport['paused'] = null;
  in: number;
  rejected: number;
  rejectedInARow = 0;
  lastRecordAt: number | null = null;
  #position: unknown;

  constructor(start: AssignedPartition & Partial<SavedPartition>, tracker: WatermarkTracker) {
    this.id = start.id;
    this.tracker = tracker;
    this.#position = start.position;
    this.in = start.in ?? 0;
    this.rejected = start.rejected ?? 0;
  }

  get ended(): boolean {
    return this.tracker.input.state === 'ended';
  }

  get hasBacklog(): boolean {
    return !this.ended && this.status !== 'empty';
  }

  get position(): unknown {
    return this.reader ? this.reader.position() : this.#position;
  }

  close(): void {
    this.#position = this.position;
    this.reader?.close();
    this.reader = undefined;
    this.answered = false;
  }

  save(): SavedPartition {
    return { id: this.id, position: this.position, tracker: this.tracker.save(), in: this.in, rejected: this.rejected };
  }

  report(): PartitionReport {
    const { id, tracker, rejected, rejectedInARow, lastRecordAt, hasBacklog, paused } = this;
    const watermark = this.ended ? FINAL_WATERMARK : shownWatermark(tracker.input.watermark);
    const highestTime = shownWatermark(tracker.highestTime);
    return {
      id,
      watermark,
      state: tracker.input.state,
      in: this.in,
      rejected,
      rejectedInARow,
      highestTime,
      lastRecordAt,
      hasBacklog,
      paused,
    };
  }
}
