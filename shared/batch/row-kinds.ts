/**
 * What a row of an updating stream does to the table that the stream adds up to. An update is a deletion of the old
 * row and then an insertion. Whatever cuts a batch keeps the two together, so that a sink can take them as one.
 */

export const INSERT = 0;
export const DELETE = 1;

/** Where a sink can only append, each row of an updating stream says its kind in this field. */
export const OP_FIELD = '$op';

/** By row: `INSERT` or `DELETE`. */
export type RowKinds = Uint8Array;

export function selectKinds(kinds: RowKinds, rows: Uint32Array): RowKinds {
  const selected = new Uint8Array(rows.length);
  for (let i = 0; i < rows.length; i++) selected[i] = kinds[rows[i]!]!;
  return selected;
}
