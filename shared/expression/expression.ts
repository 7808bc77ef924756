/** Expressions over batches. A loop is generated for each mix of column kinds that turns up, which is mostly one. */
import type { Batch } from '../batch/batch.js';
import { type Column, type Notation, notationOf, numberColumn, numericColumn, valueColumn } from '../batch/column.js';
import type { Evaluated, RowFailure } from '../batch/rejection.js';
import { type Arithmetic, DOUBLES, EXACT } from './arithmetic.js';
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
  if (tree.type === 'field') {
    const read = (batch: Batch): Column =>
      tree.isMember ? withoutHoles(batch.column(tree.name)) : batch.column(tree.name);
    return { fields, evaluate: (batch) => ({ column: read(batch), failures: [] }) };
  }

  const run = specialized(fields, (kinds, arithmetic): Loop<Column> => {
    if (!isNumeric(tree, kinds)) {
      const loop = generateLoop(tree, kinds, 'value', arithmetic);
      return giving(loop, valueColumn);
    }
    if (arithmetic.isExact) return giving(generateLoop(tree, kinds, 'numeric', arithmetic), numericColumn);
    return giving(generateLoop(tree, kinds, 'number', arithmetic), numberColumn);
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
  const run = specialized(fieldsOf(tree), (kinds, arithmetic) => generateLoop(tree, kinds, 'rows', arithmetic));
  return {
    rowsOf(batch) {
      const failures: RowFailure[] = [];
      return { rows: run(batch, failures), failures };
    },
  };
}

function withoutHoles(column: Column): Column {
  const hasHoles = column.kind === 'value' && column.values.includes(undefined);
  return hasHoles
    ? valueColumn(
        Array.from(column.values, (value) => value ?? null),
        column.notation,
      )
    : column;
}

function giving<T>(loop: Loop<T>, toColumn: (output: T, notation: Notation | undefined) => Column): Loop<Column> {
  return (columns, length, notation, failures) => {
    const output = loop(columns, length, notation, failures);
    return output === undefined ? undefined : toColumn(output, notation);
  };
}

const LOOPS_KEPT_MAX = 64;

function specialized<T>(
  fields: readonly string[],
  generate: (kinds: ReadonlyMap<string, Column['kind']>, arithmetic: Arithmetic) => Loop<T>,
): (batch: Batch, failures: RowFailure[]) => T {
  const loops = new Map<string, Loop<T>>();
  const loopFor = (columns: readonly Column[], arithmetic: Arithmetic): Loop<T> => {
    const signature = [arithmetic.isExact, ...columns.map((column) => column.kind)].join();
    let loop = loops.get(signature);
    if (!loop) {
      if (loops.size === LOOPS_KEPT_MAX) loops.clear();
      loop = generate(new Map(fields.map((field, index) => [field, columns[index]!.kind])), arithmetic);
      loops.set(signature, loop);
    }
    return loop;
  };
  return (batch, failures) => {
    const columns = fields.map((field) => batch.column(field));
    const notation = columns.map(notationOf).find(Boolean);
    const output = loopFor(columns, DOUBLES)(columns, batch.length, notation, failures);
    if (output !== undefined) return output;
    failures.length = 0;
    return loopFor(columns, EXACT)(columns, batch.length, notation, failures)!;
  };
}
