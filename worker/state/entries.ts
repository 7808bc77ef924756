import type { Column } from '../../shared/batch/column.js';

/** The rows of a table of state. */
export interface Entries {
  /** By entry: its key's id, which is retained. */
  readonly keys: Int32Array;
  readonly columns: readonly Column[];
}
