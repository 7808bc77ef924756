/** Notices when a job's windows have been waiting with no progress, and says why, once for each cause. */
import type { Explanation } from '../../shared/api/explanation.js';
import type { JobStatus } from '../../shared/api/status.js';
import { totalsOf } from '../show/status.js';

const STALLED_AFTER_MS = 5000;
/** The cause can change while the watermark stands still: a stream that was fine goes quiet. */
const ASK_EVERY_MS = 1000;

export class StallWatch {
  readonly #explain: () => Promise<Explanation>;
  #progress = '';
  #askAtMs = Infinity;
  #lastCause = '';
  #read = 0;
  #readAtMs = -Infinity;

  constructor(explain: () => Promise<Explanation>) {
    this.#explain = explain;
  }

  /** Returns what to tell the user, if there is news. */
  async check(status: JobStatus, nowMs = performance.now()): Promise<string | undefined> {
    const { read } = totalsOf(status);
    if (read !== this.#read) [this.#read, this.#readAtMs] = [read, nowMs];
    const keyed = Object.values(status.nodes).filter((node) => node.subtasks.some((subtask) => subtask.keyedState));
    const progress = JSON.stringify(keyed.map((node) => node.watermark));
    if (progress !== this.#progress) this.#askAtMs = nowMs + STALLED_AFTER_MS;
    this.#progress = progress;
    if (nowMs < this.#askAtMs) return undefined;

    this.#askAtMs = nowMs + ASK_EVERY_MS;
    const { diagnosis, summary, blockers } = await this.#explain();
    const { node, subtask, partition, reason, needsTimestamp } = blockers[0] ?? {};
    // A job that reads as fast as it can is often held back, and is not stalled.
    if (reason === 'backpressure' && nowMs - this.#readAtMs < STALLED_AFTER_MS) return undefined;
    // A run replaces its own workers, so there is none for the user to start.
    if (diagnosis === 'too-few-workers' && blockers.length === 0) return undefined;
    const cause = JSON.stringify([diagnosis, node, subtask, partition, needsTimestamp]);
    if (diagnosis === 'fine' || cause === this.#lastCause) return undefined;
    this.#lastCause = cause;
    return summary;
  }
}
