/**
 * Decides which of a subtask's partitions is read next: the one furthest behind. That bounds state, and makes the
 * order of records depend on the data instead of on which read finished first.
 */
import type { Clock } from '../../../shared/clock.js';
import type { Source } from '../../contracts/source.js';
import type { Partition } from './partition.js';

/** The others wait this long for data that is on its way to the slowest, and then go ahead without it. */
const PATIENCE_MS = 250;
/** A closed reader cannot wake us, so a partition that was closed while empty is looked at again this often. */
const CLOSED_POLL_INTERVAL_MS = 2000;

export class ReadScheduler {
  readonly all: Partition[] = [];
  readonly #source: Source;
  readonly #clock: Clock;
  readonly #onWake: (partition: Partition) => void;
  // A partition that has not ended is in one of these three, so a turn costs no more for thousands of closed ones.
  readonly #open = new Set<Partition>();
  /** Closed, with more to read. The furthest behind is last. */
  readonly #queued: Partition[] = [];
  /** Closed while empty, the longest ago first. */
  readonly #dormant: Partition[] = [];

  constructor(source: Source, clock: Clock, onWake: (partition: Partition) => void) {
    this.#source = source;
    this.#clock = clock;
    this.#onWake = onWake;
  }

  get #openMax(): number {
    return this.#source.openPartitionsMax ?? Infinity;
  }

  /** There are more partitions than may be open at once. */
  get crowded(): boolean {
    return this.all.length > this.#openMax;
  }

  add(partition: Partition): void {
    this.all.push(partition);
    if (partition.ended) return;
    if (this.#openMax === Infinity) this.#openReader(partition);
    else this.#enqueue(partition);
  }

  /** A partition that is open and worth polling. O(open partitions). */
  next(pauseReason: (partition: Partition) => Partition['paused']): Partition | undefined {
    const nowMs = this.#clock.monotonicMs();
    let best: Partition | undefined;
    for (const partition of this.#open) {
      partition.paused = pauseReason(partition);
      if (!partition.paused && wantsRead(partition, nowMs) && (!best || comesBefore(partition, best))) best = partition;
    }
    while (this.#dormant[0] && nowMs - this.#dormant[0].sinceMs >= CLOSED_POLL_INTERVAL_MS) {
      this.#enqueue(this.#dormant.shift()!);
    }
    const closed = this.#queued.at(-1);
    if (closed) closed.paused = pauseReason(closed);
    if (
      closed &&
      !closed.paused &&
      (!best || closed.tracker.generated < best.tracker.generated) &&
      this.#swapIn(closed)
    ) {
      return closed;
    }
    return best?.status === 'ready' ? best : undefined;
  }

  close(partition: Partition): void {
    this.#open.delete(partition);
    partition.close();
  }

  #openReader(partition: Partition): void {
    partition.status = 'ready';
    partition.reader = this.#source.open(partition.id, partition.position, () => this.#onWake(partition));
    this.#open.add(partition);
  }

  /** Opens the last of the queue, in place of the reader that will be needed last if one must go. */
  #swapIn(partition: Partition): boolean {
    const isFull = this.#open.size >= this.#openMax;
    const leaving = isFull ? this.#neededLast() : undefined;
    if (isFull && !leaving) return false;
    this.#queued.pop();
    if (leaving) {
      this.close(leaving);
      if (leaving.status === 'empty') this.#dormant.push(leaving);
      else this.#enqueue(leaving);
    }
    this.#openReader(partition);
    return true;
  }

  #neededLast(): Partition | undefined {
    const need = (partition: Partition): number =>
      partition.status === 'empty' ? Infinity : partition.tracker.generated;
    let last: Partition | undefined;
    for (const partition of this.#open)
      if (partition.answered && (!last || need(partition) > need(last))) last = partition;
    return last;
  }

  #enqueue(partition: Partition): void {
    const { generated } = partition.tracker;
    // Only the last of the queue is judged, so only it may show as paused.
    partition.paused = null;
    if (this.#queued.length > 0) this.#queued.at(-1)!.paused = null;
    const at = this.#queued.findIndex((other) => other.tracker.generated <= generated);
    this.#queued.splice(at < 0 ? this.#queued.length : at, 0, partition);
  }
}

function wantsRead({ status, sinceMs }: Partition, nowMs: number): boolean {
  return status === 'ready' || (status === 'pending' && nowMs - sinceMs < PATIENCE_MS);
}

function comesBefore(a: Partition, b: Partition): boolean {
  return a.tracker.generated === b.tracker.generated
    ? a.lastRead < b.lastRead
    : a.tracker.generated < b.tracker.generated;
}
