/** Finds the deletions and insertions that lead from some keys' old results to their new ones. */
import { isDeepStrictEqual } from 'node:util';
import { type Column, valueAt } from '../../../shared/batch/column.js';
import { DELETE, type RowKinds } from '../../../shared/batch/row-kinds.js';

/**
 * `after` has a row for each key, and `before` for the first `oldCount` of them. For each change, returns which key
 * it is of, where its values are in the two joined end to end, and its kind.
 */
export function compareResults(
  before: readonly Column[],
  after: readonly Column[],
  oldCount: number,
  rowCounts: Float64Array,
): { changed: Int32Array; rows: Uint32Array; kinds: RowKinds } {
  const differs = new Uint8Array(oldCount);
  before.forEach((column, index) => markDifferences(column, after[index]!, differs));
  const changed = new Int32Array(oldCount + rowCounts.length);
  const rows = new Uint32Array(changed.length);
  const kinds = new Uint8Array(changed.length);
  let length = 0;
  for (let key = 0; key < rowCounts.length; key++) {
    const had = key < oldCount;
    const has = rowCounts[key]! > 0;
    if (had && has && differs[key] === 0) continue;
    if (had) {
      changed[length] = rows[length] = key;
      kinds[length++] = DELETE;
    }
    if (has) {
      changed[length] = key;
      rows[length++] = oldCount + key;
    }
  }
  return { changed: changed.subarray(0, length), rows: rows.subarray(0, length), kinds: kinds.subarray(0, length) };
}

function markDifferences(before: Column, after: Column, differs: Uint8Array): void {
  if (before.kind === 'number' && after.kind === 'number') {
    for (let row = 0; row < differs.length; row++)
      if (!Object.is(before.values[row], after.values[row])) differs[row] = 1;
  } else {
    for (let row = 0; row < differs.length; row++)
      differs[row] ||= isDeepStrictEqual(valueAt(before, row), valueAt(after, row)) ? 0 : 1;
  }
}
