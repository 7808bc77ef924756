/**
 * One output of one subtask, and everything that reads it.
 * Invariants: its watermarks strictly rise, and the final one travels alone.
 */
import { Batch } from '../../shared/batch/batch.js';
import { FINAL_WATERMARK, NO_WATERMARK } from '../../shared/time/watermark.js';
import type { Element } from '../exchange/frames.js';

/** The next node of the chain, or an edge's channels. */
export interface Reader {
  accept(element: Element): Promise<void>;
  tick(): Promise<void>;
  pause(): Promise<void>;
}

export class Outlet {
  readonly readers: Reader[] = [];
  #watermark = NO_WATERMARK;

  get watermark(): number {
    return this.#watermark;
  }

  async emit(batch: Batch): Promise<void> {
    const ends = batch.lastWatermark === FINAL_WATERMARK;
    const rising = keepMarksBetween(batch, this.#watermark, FINAL_WATERMARK);
    this.#watermark = rising.lastWatermark ?? this.#watermark;
    if (rising.length > 0 || rising.lastWatermark !== undefined) await this.pass(rising);
    if (ends) await this.raiseTo(FINAL_WATERMARK);
  }

  async raiseTo(watermark: number): Promise<void> {
    if (watermark <= this.#watermark) return;
    this.#watermark = watermark;
    await this.pass(Batch.ofWatermark(watermark));
  }

  async pass(element: Element): Promise<void> {
    for (const reader of this.readers) await reader.accept(element);
  }
}

/** Both bounds are exclusive. */
export function keepMarksBetween(batch: Batch, low: number, high: number): Batch {
  const { rows, values } = batch.marks;
  let from = 0;
  let to = values.length;
  while (from < to && values[from]! <= low) from++;
  while (from < to && values[to - 1]! >= high) to--;
  if (to - from === values.length) return batch;
  return batch.with({ marks: { rows: rows.slice(from, to), values: values.slice(from, to) } });
}
