/**
 * A keyed step's timers, on both clocks. The driver asks only when the next is due, and calls the step then.
 * A timer may be early, so that a step need not move it for every record: the step looks, and sets it again.
 */
import { DueQueue } from './due-queue.js';

/** By the watermark, or by epoch milliseconds now. */
export type TimeDomain = 'event' | 'wall';

export class Timers {
  readonly #queues: Record<TimeDomain, DueQueue[]> = { event: [], wall: [] };

  /**
   * One timer for each id of the step's choosing, be it a key, a session or a pane. They are not saved: the step sets
   * them again as it loads its state. For any number of saved timers on a key, give this to a `KeyTimers`.
   */
  queue(domain: TimeDomain): DueQueue {
    const queue = new DueQueue();
    this.#queues[domain].push(queue);
    return queue;
  }

  /** `Infinity` if there is none. */
  nextDue(domain: TimeDomain): number {
    const queues = domain === 'event' ? this.#queues.event : this.#queues.wall;
    let due = Infinity;
    for (let i = 0; i < queues.length; i++) due = Math.min(due, queues[i]!.firstDue);
    return due;
  }
}
