/** For the forms that keep rows for ever: lets go of them when the input ends, so that the unmatched ones are counted. */
import { FINAL_WATERMARK } from '../../../shared/time/watermark.js';
import type { DueQueue } from '../../state/due-queue.js';
import { NONE } from '../../state/lists.js';
import type { JoinParts } from './join-form.js';
import { RETIRE } from './matcher.js';

export class EndOfInput {
  readonly #parts: JoinParts;
  readonly #timer: DueQueue;
  /** The keys below this have been emptied. */
  #key = 0;

  constructor(parts: JoinParts) {
    this.#parts = parts;
    this.#timer = parts.timers.queue('event');
    this.#timer.set(0, FINAL_WATERMARK);
  }

  /** False if it stopped early. */
  onWatermark(watermark: number): boolean {
    if (watermark !== FINAL_WATERMARK) return true;
    for (; this.#key < this.#parts.store.keys.idBound; this.#key++)
      if (!retireKey(this.#parts, this.#key)) return false;
    this.#timer.delete(0);
    return true;
  }
}

/** Forgets a key's rows, and changes no result. False if the output filled up first. */
export function retireKey({ sides, matcher }: JoinParts, key: number): boolean {
  for (let side = 0; side < sides.length; side++) {
    const own = sides[side]!;
    for (let row; (row = own.trees.first(key)) !== NONE; own.remove(row)) {
      if (matcher.isFull) return false;
      matcher.note(RETIRE, side, row, 0);
    }
  }
  return true;
}
