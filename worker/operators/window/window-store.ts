/** What differs between the kinds of window: which cells a record goes to, and when they fire and expire. */
import type { Column } from '../../../shared/batch/column.js';
import type { StateReport } from '../../../shared/protocol/report.js';
import type { Bounds } from '../../../shared/time/windows.js';
import type { Cells } from '../../aggregates/cells.js';
import type { KeyTable } from '../../state/key-table.js';
import type { IntList } from '../../state/lists.js';
import type { Entries } from '../../state/saved-state.js';
import type { Results } from './results.js';

/** How many windows a report lists. */
export const WINDOWS_LISTED_MAX = 8;

/** What a store works with. */
export interface StoreParts {
  readonly table: KeyTable;
  readonly cells: Cells;
  readonly results: Results;
  readonly allowedLatenessMs: number;
}

/** A batch, as a store sees it. */
export interface KeyedRows {
  /** `NONE` for a row that was rejected. */
  readonly keys: Int32Array;
  readonly times: Float64Array;
  /** Takes the rows that no window does. */
  readonly late: IntList;
}

export interface WindowStore {
  /** No watermark below this fires or expires anything. */
  readonly deadline: number;
  /** Puts rows in their windows, and fires those that are past due. Stops early if the results fill up; returns where. */
  place(rows: KeyedRows, from: number, to: number, watermark: number): number;
  /** Fires and expires all that is due. False if the results filled up first, and it must be called again. */
  advance(watermark: number): boolean;
  sessionAt?(key: number, time: number): Bounds | undefined;
  save(): Entries;
  /** Takes the entries of one key group. */
  restore(keys: Int32Array, columns: readonly Column[], watermark: number): void;
  /** Its `bytes` leave out the keys and cells. */
  inspect(watermark: number): StateReport;
}
