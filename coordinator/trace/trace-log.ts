/** A job's trace as the coordinator keeps it: the latest rows and firings of all its slots, in memory only. */
import type { Trace, TraceFilter, TraceFiring, TraceRow } from '../../shared/api/trace.js';
import type { Cancel, Clock } from '../../shared/clock.js';
import { TRACE_BURST_ROWS, type TraceUpdate } from '../../shared/protocol/trace.js';

/** Tracing slows a job, so it must not stay on for a reader who has gone. */
const UNREAD_MAX_MS = 60_000;
/** Of rows, and of firings: a whole burst, and several seconds more. */
const KEPT_MAX = 2 * TRACE_BURST_ROWS;
/** What a reader gets who does not say where to start. */
const LATEST = 100;

export class TraceLog {
  readonly #clock: Clock;
  readonly #tellWorkers: (filter: TraceFilter | null) => void;
  #filter: TraceFilter | null = null;
  /** Oldest first, by the slot that sent each and its id there. */
  readonly #rows = new Map<string, TraceRow>();
  #firings: TraceFiring[] = [];
  #lastSeq = 0;
  #skipped = 0;
  #cancelExpiry: Cancel | undefined;

  constructor(clock: Clock, tellWorkers: (filter: TraceFilter | null) => void) {
    this.#clock = clock;
    this.#tellWorkers = tellWorkers;
  }

  /** Starts the trace, or starts it afresh for another filter. An empty filter leaves one that is on as it is. */
  ask({ key, sample }: TraceFilter): void {
    const isEmpty = key === undefined && sample === undefined;
    if (this.#filter && (isEmpty || (key === this.#filter.key && sample === this.#filter.sample))) return;
    this.#set({ key, sample });
  }

  end(): void {
    if (this.#filter) this.#set(null);
  }

  #set(filter: TraceFilter | null): void {
    this.#filter = filter;
    this.#rows.clear();
    this.#firings = [];
    this.#skipped = 0;
    this.#renew();
    this.#tellWorkers(filter);
  }

  /** `sender` names the slot and its attempt. */
  add(sender: string, { entries, skipped }: TraceUpdate): void {
    if (this.#filter === null) return;
    this.#skipped += skipped;
    for (const entry of entries) {
      const seq = ++this.#lastSeq;
      if ('row' in entry) {
        this.#rows.set(`${sender}/${entry.id}`, { seq, ...entry.row });
        continue;
      }
      this.#firings.push({ seq, ...entry.firing });
      for (const id of entry.settles) {
        const row = this.#rows.get(`${sender}/${id}`);
        if (row) row.outcome = 'fired';
      }
    }
    for (const id of this.#rows.keys()) {
      if (this.#rows.size <= KEPT_MAX) break;
      this.#rows.delete(id);
    }
    this.#firings = this.#firings.slice(-KEPT_MAX);
  }

  /** Reading keeps it on. */
  read(after: number | undefined): Trace {
    this.#renew();
    const wanted = <T extends { seq: number }>(all: T[]): T[] =>
      after === undefined ? all.slice(-LATEST) : all.filter(({ seq }) => seq > after);
    return {
      on: this.#filter !== null,
      filter: this.#filter ?? {},
      rows: wanted([...this.#rows.values()]),
      firings: wanted(this.#firings),
      skipped: this.#skipped,
    };
  }

  close(): void {
    this.#cancelExpiry?.();
  }

  #renew(): void {
    this.#cancelExpiry?.();
    if (this.#filter !== null) this.#cancelExpiry = this.#clock.after(UNREAD_MAX_MS, () => this.end());
  }
}
