/** Expressions over batches. A loop is generated for each mix of column kinds that turns up, which is mostly one. */
import type { Batch } from '../batch/batch.js';
import { type Column, numberColumn } from '../batch/column.js';
import type { Evaluated, RowFailure } from '../batch/rejection.js';
import { generateLoop, isNumeric, type Loop } from './generate.js';
import { fieldsOf, type Tree } from './syntax.js';

export interface Expression {
  /** The fields that it reads. */
  readonly fields: string[];
  /** A bare field gives the batch's column as it is. */
  evaluate(batch: Batch): Evaluated;
}

export interface Condition {
  /** The rows for which it holds, ascending. A failed row is not among them. */
  rowsOf(batch: Batch): { rows: Uint32Array; failures: readonly RowFailure[] };
}

export function compileExpression(tree: Tree): Expression {
  const fields = fieldsOf(tree);
  if (tree.type === 'field')
    return { fields, evaluate: (batch) => ({ column: batch.column(tree.name), failures: [] }) };

  const run = specialized(fields, (kinds): Loop<Column> => {
    if (isNumeric(tree, kinds)) {
      const loop = generateLoop(tree, kinds, 'number');
      return (...input) => numberColumn(loop(...input));
    }
    const loop = generateLoop(tree, kinds, 'value');
    return (columns, length, notation, failures) => ({
      kind: 'value',
      values: loop(columns, length, notation, failures),
      notation,
    });
  });
  return {
    fields,
    evaluate(batch) {
      const failures: RowFailure[] = [];
      return { column: run(batch, failures), failures };
    },
  };
}

export function compileCondition(tree: Tree): Condition {
  const run = specialized(fieldsOf(tree), (kinds) => generateLoop(tree, kinds, 'rows'));
  return {
    rowsOf(batch) {
      const failures: RowFailure[] = [];
      return { rows: run(batch, failures), failures };
    },
  };
}

const LOOPS_KEPT_MAX = 64;

function specialized<T>(
  fields: readonly string[],
  generate: (kinds: ReadonlyMap<string, Column['kind']>) => Loop<T>,
): (batch: Batch, failures: RowFailure[]) => T {
  const loops = new Map<string, Loop<T>>();
  return (batch, failures) => {
    const columns = fields.map((field) => batch.column(field));
    const signature = columns.map((column) => column.kind).join();
    let loop = loops.get(signature);
    if (!loop) {
      if (loops.size === LOOPS_KEPT_MAX) loops.clear();
      loop = generate(new Map(fields.map((field, index) => [field, columns[index]!.kind])));
      loops.set(signature, loop);
    }
    const notation = columns.map((column) => (column.kind === 'number' ? undefined : column.notation)).find(Boolean);
    return loop(columns, batch.length, notation, failures);
  };
}
