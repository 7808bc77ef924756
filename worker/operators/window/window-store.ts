/** What differs between the kinds of window: which cells a record goes to, and when they fire and expire. */
import type { Bounds } from '../../../shared/time/grid.js';
import type { Cells } from '../../aggregates/cells.js';
import type { KeyTable } from '../../state/key-table.js';
import type { StateTable } from '../../state/keyed-store.js';
import type { Timers } from '../../state/timers.js';
import type { KeyedRows, Waiting } from '../keyed/keyed-operator.js';
import type { Changes } from './changes.js';
import type { Results } from './results.js';

/** How many windows a report lists. */
export const WINDOWS_LISTED_MAX = 8;

/** What a store works with. */
export interface StoreParts {
  readonly table: KeyTable;
  readonly cells: Cells;
  readonly results: Results;
  readonly timers: Timers;
  readonly allowedLatenessMs: number;
  /** The one that the saved windows had been fired up to. */
  readonly restoredWatermark: number;
}

/** Its `bytes` leave out the keys and cells. */
export interface WindowStore extends StateTable {
  /** Puts rows in their windows, and fires those that are past due. Stops early if the results fill up; returns where. */
  place(rows: KeyedRows, from: number, to: number, watermark: number): number;
  /** Fires and expires all that is due. False if the results filled up first, and it must be called again. */
  advance(watermark: number): boolean;
  /** Fires the open windows that have changed, and pauses whenever the results are full. */
  fireEarly?(changes: Changes, watermark: number): Iterator<void>;
  /** Whether the session that fired with this start is now part of one that has yet to fire. */
  isYetToReplace?(key: number, start: number): boolean;
  /** For a trace: the session that a record is in, after any merging. */
  sessionAt?(key: number, time: number): Bounds | undefined;
  inspect(watermark: number): Waiting;
}
