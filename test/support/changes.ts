import { Batch } from '../../shared/batch/batch.js';
import { DELETE, INSERT } from '../../shared/batch/row-kinds.js';

export type Change = ['+' | '-', object];

/** A batch of an updating stream, as in `changes(['-', { k: 'a', n: 1 }], ['+', { k: 'a', n: 2 }])`. */
export function changes(...rows: Change[]): Batch {
  const kinds = Uint8Array.from(rows, ([sign]) => (sign === '-' ? DELETE : INSERT));
  return Batch.ofRecords(
    rows.map(([, record]) => record),
    { kinds },
  );
}
