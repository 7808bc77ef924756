/** A subtask's counts, and its latest late and rejected records as samples for the status. */
import type { Batch } from '../../shared/batch/batch.js';
import { describeRecord, type Rejection } from '../../shared/batch/rejection.js';
import type { LateSample } from '../../shared/protocol/report.js';
import type { Counts } from '../../shared/storage/snapshot.js';
import { shownWatermark } from '../../shared/time/watermark.js';

const SAMPLES_MAX = 5;
const SAMPLE_CHARS_MAX = 500;

export class Counters {
  readonly counts: Counts;
  lateSamples: LateSample[] = [];
  rejectedSamples: Rejection[] = [];

  constructor(counts: Counts) {
    this.counts = { ...counts };
  }

  /** `watermark` is the one that held before the batch's own. */
  noteLate(batch: Batch, watermark: number): void {
    this.counts.late += batch.length;
    const kept = Math.min(batch.length, SAMPLES_MAX);
    const rows = Uint32Array.from({ length: kept }, (_, i) => batch.length - kept + i);
    const samples = batch
      .select(rows)
      .records()
      .map((record, i): LateSample => {
        const row = rows[i]!;
        const mark = batch.marks.rows.findLastIndex((markRow) => markRow <= row);
        const raw = batch.origin?.rawAt?.(batch.origin.positions[row]!) ?? describeRecord(record);
        return {
          raw: shorten(raw),
          time: batch.times![row]!,
          watermark: shownWatermark(batch.marks.values[mark] ?? watermark),
        };
      });
    this.lateSamples = [...this.lateSamples, ...samples].slice(-SAMPLES_MAX);
  }

  noteRejected(rejected: readonly Rejection[]): void {
    this.counts.rejected += rejected.length;
    const samples = rejected
      .slice(-SAMPLES_MAX)
      .map((one) => ({ ...one, raw: shorten(one.raw), reason: shorten(one.reason) }));
    this.rejectedSamples = [...this.rejectedSamples, ...samples].slice(-SAMPLES_MAX);
  }
}

export function shorten(text: string): string {
  return text.length > SAMPLE_CHARS_MAX ? `${text.slice(0, SAMPLE_CHARS_MAX)}…` : text;
}
