import type { Column } from '../../shared/batch/column.js';
import type { PackedRows } from './rows/packed-rows.js';

/** The rows of a table of state. */
export interface Entries {
  /** By entry: its key's id, which is retained. */
  readonly keys: Int32Array;
  readonly columns: readonly Column[];
  /** By entry, in a table that keeps records. */
  readonly records?: PackedRows | undefined;
}
