/** One column of several, end to end. */
import { type Column, numberColumn, valueColumn, valuesOf } from './column.js';

export function concatColumns(pieces: readonly Column[]): Column {
  if (pieces.length === 1) return pieces[0]!;
  if (!pieces.every((piece) => piece.kind === 'number')) return valueColumn(pieces.flatMap(valuesOf));
  const values = new Float64Array(pieces.reduce((length, piece) => length + piece.values.length, 0));
  let length = 0;
  for (const piece of pieces) {
    values.set(piece.values, length);
    length += piece.values.length;
  }
  return numberColumn(values);
}
