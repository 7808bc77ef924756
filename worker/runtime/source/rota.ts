/**
 * Decides which of a subtask's partitions is read next: the one furthest behind. That bounds state, and makes the
 * order of records depend on the data instead of on which read finished first.
 */
import type { Clock } from '../../../shared/clock.js';
import type { Source } from '../../connectors/source.js';
import type { Partition } from './partition.js';

/** The others wait this long for data that is on its way to the slowest, and then go ahead without it. */
const PATIENCE_MS = 250;
/** A closed reader cannot wake us, so a partition that was closed while empty is looked at again this often. */
const CLOSED_POLL_INTERVAL_MS = 2000;

export class Rota {
  readonly all: Partition[] = [];
  readonly #source: Source;
  readonly #clock: Clock;
  readonly #onWake: (partition: Partition) => void;
  #openCount = 0;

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
    if (this.#openMax === Infinity && !partition.ended) this.#open(partition);
  }

  /** A partition that is open and worth polling. O(partitions). */
  next(pauseReason: (partition: Partition) => Partition['paused']): Partition | undefined {
    const nowMs = this.#clock.monotonicMs();
    let best: Partition | undefined;
    let bestOpen: Partition | undefined;
    for (const partition of this.all) {
      if (partition.ended) continue;
      partition.paused = pauseReason(partition);
      if (partition.paused || !wantsTurn(partition, nowMs)) continue;
      if (!best || comesBefore(partition, best)) best = partition;
      if (partition.reader && (!bestOpen || comesBefore(partition, bestOpen))) bestOpen = partition;
    }
    if (best && !best.reader && this.#makeRoom()) this.#open(best);
    const chosen = best?.reader ? best : bestOpen;
    return chosen?.status === 'ready' ? chosen : undefined;
  }

  close(partition: Partition): void {
    if (partition.reader) this.#openCount--;
    partition.close();
  }

  #open(partition: Partition): void {
    partition.status = 'ready';
    partition.reader = this.#source.open(partition.id, partition.position, () => this.#onWake(partition));
    this.#openCount++;
  }

  /** Closes the reader that will be needed last, if one must go. */
  #makeRoom(): boolean {
    if (this.#openCount < this.#openMax) return true;
    const need = (partition: Partition): number => (partition.status === 'empty' ? Infinity : partition.lane.generated);
    const closable = this.all.filter((partition) => partition.answered);
    if (closable.length === 0) return false;
    this.close(closable.reduce((last, partition) => (need(partition) > need(last) ? partition : last)));
    return true;
  }
}

function wantsTurn({ status, reader, sinceMs }: Partition, nowMs: number): boolean {
  switch (status) {
    case 'ready':
      return true;
    case 'pending':
      return !reader || nowMs - sinceMs < PATIENCE_MS;
    case 'empty':
      return !reader && nowMs - sinceMs >= CLOSED_POLL_INTERVAL_MS;
  }
}

function comesBefore(a: Partition, b: Partition): boolean {
  if (a.lane.generated !== b.lane.generated) return a.lane.generated < b.lane.generated;
  if (!a.reader !== !b.reader) return a.reader !== undefined;
  return a.reader !== undefined && a.lastTurn < b.lastTurn;
}
