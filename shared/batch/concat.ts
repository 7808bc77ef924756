/** One column of several, end to end. */
import {
  type Column,
  exactAt,
  type ExactColumn,
  type NumberColumn,
  numberColumn,
  numericColumn,
  valueColumn,
  valuesOf,
} from './column.js';
import type { Numeric } from './numeric.js';

export function concatColumns(pieces: readonly Column[]): Column {
  if (pieces.length === 1) return pieces[0]!;
  if (!pieces.every((piece) => piece.kind === 'number' || piece.kind === 'exact'))
    return valueColumn(pieces.flatMap(valuesOf));
  if (!pieces.every((piece) => piece.kind === 'number')) return numericColumn(pieces.flatMap(numericsOf));
  const values = new Float64Array(pieces.reduce((length, piece) => length + piece.values.length, 0));
  let length = 0;
  for (const piece of pieces) {
    values.set(piece.values, length);
    length += piece.values.length;
  }
  return numberColumn(values);
}

function numericsOf(column: NumberColumn | ExactColumn): Numeric[] {
  return column.kind === 'number' ? [...column.values] : Array.from(column.units, (_, row) => exactAt(column, row));
}
