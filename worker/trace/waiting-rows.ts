/** The traced records of one window subtask whose windows have not all fired. */
import { TRACE_BURST_ROWS } from '../../shared/protocol/trace.js';
import type { Bounds } from '../../shared/time/grid.js';

export interface WaitingRow {
  /** Undefined once the row no longer shows as waiting. */
  id: number | undefined;
  time: number;
  /** The end of the last window that it is in. */
  lastEnd: number;
}

/** As many as the coordinator keeps. Beyond that the oldest keys are forgotten. */
const ROWS_MAX = 2 * TRACE_BURST_ROWS;

export class WaitingRows {
  readonly #byKey = new Map<string | null, WaitingRow[]>();
  #size = 0;

  get isEmpty(): boolean {
    return this.#size === 0;
  }

  add(key: string | null, row: WaitingRow): void {
    const rows = this.#byKey.get(key) ?? [];
    this.#byKey.set(key, rows);
    rows.push(row);
    if (++this.#size <= ROWS_MAX) return;
    const [oldestKey, oldest] = this.#byKey.entries().next().value!;
    this.#keep(oldestKey, oldest.slice(1));
  }

  /** The ids of the rows for which this is the first firing. Undefined if it holds no traced record at all. */
  fire(key: string | null, { start, end }: Bounds): number[] | undefined {
    const rows = this.#byKey.get(key) ?? [];
    const isInside = ({ time }: WaitingRow): boolean => start <= time && time < end;
    const inside = rows.filter(isInside);
    if (inside.length === 0) return undefined;
    const ids = inside.flatMap(({ id }) => id ?? []);
    for (const row of inside) row.id = undefined;
    this.#keep(
      key,
      rows.filter((row) => !isInside(row) || row.lastEnd > end),
    );
    return ids;
  }

  #keep(key: string | null, rows: WaitingRow[]): void {
    this.#size -= this.#byKey.get(key)!.length - rows.length;
    if (rows.length > 0) this.#byKey.set(key, rows);
    else this.#byKey.delete(key);
  }
}
