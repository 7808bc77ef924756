/** One slot's part in sharing progress (see `time/progress.ts`). Nothing is sent while nothing changes. */
import { isDeepStrictEqual } from 'node:util';
import type { Clock } from '../../shared/clock.js';
import type { SendFrame } from '../exchange/frames.js';
import { mergeProgress, type Progress } from '../time/progress.js';

export interface ProgressBoardParts {
  slot: number;
  slotCount: number;
  clock: Clock;
  sendFrame: SendFrame;
  measure: () => Progress;
  onNews: () => void;
}

export class ProgressBoard {
  /** Undefined until every slot has been heard from. */
  job: Progress | undefined;
  /** Call when this slot's progress may have changed. */
  readonly changed: () => void;
  readonly #parts: ProgressBoardParts;
  /** Only slot 0 fills it. */
  readonly #bySlot = new Map<number, Progress>();
  readonly #broadcast: () => void;

  constructor(parts: ProgressBoardParts) {
    const { slot, slotCount, clock, sendFrame, measure } = parts;
    this.#parts = parts;
    // Slot 0 hears from and answers every slot, so a wide job shares less often.
    const intervalMs = Math.max(10, 2 * slotCount);
    this.changed = whenDifferent(clock, intervalMs, measure, (progress) =>
      sendFrame(0, { type: 'slot-progress', slot, progress }),
    );
    this.#broadcast = whenDifferent(
      clock,
      intervalMs,
      () => mergeProgress([...this.#bySlot.values()]),
      (progress) => {
        for (let to = 0; to < slotCount; to++) sendFrame(to, { type: 'job-progress', progress });
      },
    );
  }

  onSlotProgress(slot: number, progress: Progress): void {
    if (this.#bySlot.set(slot, progress).size === this.#parts.slotCount) this.#broadcast();
  }

  onJobProgress(progress: Progress): void {
    this.job = progress;
    this.#parts.onNews();
  }
}

/** Returns a trigger that sends the value if it has changed, at most once in each interval. */
function whenDifferent<T>(clock: Clock, intervalMs: number, measure: () => T, send: (value: T) => void): () => void {
  let last: T | undefined;
  let notBeforeMs = -Infinity;
  let scheduled = false;
  return () => {
    if (scheduled) return;
    scheduled = true;
    clock.after(Math.max(0, notBeforeMs - clock.monotonicMs()), () => {
      scheduled = false;
      notBeforeMs = clock.monotonicMs() + intervalMs;
      const value = measure();
      if (!isDeepStrictEqual(value, last)) send((last = value));
    });
  };
}
