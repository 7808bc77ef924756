/** The `unnest` step. Its results leave in batches of the usual size, however long the lists are. */
import { Batch, BATCH_ROWS_TARGET } from '../../shared/batch/batch.js';
import {
  type Column,
  notationOf,
  numberColumn,
  selectColumn,
  selectValues,
  valueAt,
  valueColumn,
  valuesOf,
} from '../../shared/batch/column.js';
import { withField, withoutNestedField } from '../../shared/batch/fields.js';
import type { Marks } from '../../shared/batch/marks.js';
import { quoted, type RowFailure, setAside } from '../../shared/batch/rejection.js';
import { DELETE } from '../../shared/batch/row-kinds.js';
import type { StepNode } from '../../shared/job/steps/kinds.js';
import type { Operator } from '../contracts/operator.js';
import { IntList, NumberList } from '../state/lists.js';
import { spreadMeta } from './spread.js';

const NO_ELEMENTS: readonly unknown[] = [];

/** Results that leave together. For each: the row that it comes from, its element, and its place in the list. */
class Piece {
  readonly rows = new IntList();
  readonly elements: unknown[] = [];
  readonly positions = new NumberList();
  readonly marks = { rows: [] as number[], values: [] as number[] } satisfies Marks;

  add(row: number, element: unknown, position: number): void {
    this.rows.push(row);
    this.elements.push(element ?? null);
    this.positions.push(position);
  }
}

export function createUnnest(node: StepNode<'unnest'>): Operator {
  return {
    *process(batch) {
      const column = batch.column(node.field);
      const { kept, rejected } = setAside(batch, findNonLists(column, batch.length, node.field));
      if (rejected.length > 0) yield { rejected };
      const lists = valuesOf(kept === batch ? column : kept.column(node.field)) as (unknown[] | null | undefined)[];
      const rest = node.as === undefined ? kept : withoutField(kept, node.field);
      for (const piece of piecesOf(kept, lists, node.keepEmpty)) yield { out: resultsOf(rest, piece, column, node) };
    },
  };
}

function withoutField(batch: Batch, field: string): Batch {
  const rest = withoutNestedField(batch, field);
  return new Batch(rest.length, new Map([...rest.columns].filter(([name]) => name !== field)), rest.objects, rest);
}

/** Null counts as an empty list. */
function findNonLists(column: Column, length: number, field: string): RowFailure[] {
  const failures: RowFailure[] = [];
  for (let row = 0; row < length; row++) {
    const value = valueAt(column, row) ?? null;
    if (value === null || Array.isArray(value)) continue;
    const hint = typeof value === 'string' ? '; make one of it in a map step, as with split() or parseJson()' : '';
    failures.push({ row, reason: `${field} is ${quoted(value)}, which is not a list${hint}` });
  }
  return failures;
}

function* piecesOf(
  { length, marks, kinds }: Batch,
  lists: readonly (unknown[] | null | undefined)[],
  keepEmpty: boolean,
): Iterable<Piece> {
  let piece = new Piece();
  for (let row = 0, mark = 0; row <= length; row++) {
    for (; marks.rows[mark] === row; mark++) {
      piece.marks.rows.push(piece.rows.length);
      piece.marks.values.push(marks.values[mark]!);
    }
    if (row === length) break;
    const list = lists[row] ?? NO_ELEMENTS;
    const count = keepEmpty ? Math.max(1, list.length) : list.length;
    for (let at = 0; at < count; at++) {
      // An update stays in one batch.
      const canCut = !kinds || (at === 0 && kinds[row - 1] !== DELETE);
      if (canCut && piece.rows.length >= BATCH_ROWS_TARGET) {
        yield piece;
        piece = new Piece();
      }
      piece.add(row, list[at], list.length === 0 ? NaN : at + 1);
    }
  }
  yield piece;
}

function resultsOf(rest: Batch, piece: Piece, lists: Column, { field, as, position }: StepNode<'unnest'>): Batch {
  const rows = new Uint32Array(piece.rows.view());
  if (rows.length === 0) return Batch.ofColumns(0, [], { marks: piece.marks });
  const spread = new Batch(
    rows.length,
    new Map(Array.from(rest.columns, ([name, column]) => [name, selectColumn(column, rows)])),
    rest.objects && selectValues(rest.objects, rows),
    { ...spreadMeta(rest, rows), marks: piece.marks },
  );
  const elements = { ...valueColumn(piece.elements), notation: notationOf(lists) };
  const results = as === undefined ? withField(spread, field, elements) : spread.withColumn(as, elements);
  return position === undefined ? results : results.withColumn(position, numberColumn(piece.positions.view()));
}
