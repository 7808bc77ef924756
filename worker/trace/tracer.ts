/** One slot's trace: whether it is on, how much more it may take, and what has not been sent yet. */
import type { TraceFilter, TraceFiring, TraceRow } from '../../shared/api/trace.js';
import type { Clock } from '../../shared/clock.js';
import { TRACE_BURST_ROWS, TRACE_ROWS_PER_SECOND, type TraceUpdate } from '../../shared/protocol/trace.js';

export class Tracer {
  /** Null while it is off. Then the runtime looks at nothing else, and at this only once a batch. */
  filter: TraceFilter | null;
  readonly #clock: Clock;
  /** This slot's part of what the job may take. */
  readonly #share: number;
  #allowance: number;
  #refilledAtMs: number;
  #unsent: TraceUpdate = { entries: [], skipped: 0 };
  #lastId = 0;

  constructor(filter: TraceFilter | null, slotCount: number, clock: Clock) {
    this.filter = filter;
    this.#clock = clock;
    this.#share = 1 / slotCount;
    this.#allowance = TRACE_BURST_ROWS * this.#share;
    this.#refilledAtMs = clock.monotonicMs();
  }

  /** How many more rows it takes for now. */
  get room(): number {
    return Math.max(0, Math.floor(this.#allowance));
  }

  /** Returns the row's id. */
  addRow(row: Omit<TraceRow, 'seq'>): number {
    this.#allowance--;
    this.#unsent.entries.push({ id: ++this.#lastId, row });
    return this.#lastId;
  }

  /** One that settles a row always goes, or that row would wait for ever. There are no more of those than rows. */
  addFiring(firing: Omit<TraceFiring, 'seq'>, settles: number[]): void {
    if (settles.length === 0) {
      if (this.room === 0) return;
      this.#allowance--;
    }
    this.#unsent.entries.push({ settles, firing });
  }

  skip(records: number): void {
    this.#unsent.skipped += records;
  }

  /** Undefined if there is no news. */
  take(): TraceUpdate | undefined {
    const nowMs = this.#clock.monotonicMs();
    const earned = ((nowMs - this.#refilledAtMs) / 1000) * TRACE_ROWS_PER_SECOND * this.#share;
    this.#allowance = Math.min(this.#allowance + earned, TRACE_BURST_ROWS * this.#share);
    this.#refilledAtMs = nowMs;

    const update = this.#unsent;
    if (update.entries.length + update.skipped === 0) return undefined;
    this.#unsent = { entries: [], skipped: 0 };
    return update;
  }
}
