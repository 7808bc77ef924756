import { Batch } from '../../shared/batch/batch.js';
import { valueAt } from '../../shared/batch/column.js';
import { compileExpression } from '../../shared/expression/expression.js';
import { parseExpression } from '../../shared/expression/syntax.js';

/** By row: the value, or `{ failed }`. */
export function outcomes(text, batch) {
  const { column, failures } = compileExpression(parseExpression(text)).evaluate(batch);
  const results = Array.from({ length: batch.length }, (_, row) => valueAt(column, row) ?? null);
  for (const { row, reason } of failures) results[row] = { failed: reason };
  return results;
}

export function outcome(text, record = {}) {
  return outcomes(text, Batch.ofRecords([record]))[0];
}
