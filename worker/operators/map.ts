/** The `map` step. Every expression of `set` sees the record as it came in. */
import { Batch } from '../../shared/batch/batch.js';
import type { Column } from '../../shared/batch/column.js';
import { withoutNestedField } from '../../shared/batch/fields.js';
import { type RowFailure, setAside } from '../../shared/batch/rejection.js';
import { compileExpression } from '../../shared/expression/expression.js';
import type { StepNode } from '../../shared/job/steps/kinds.js';
import type { Operator } from '../contracts/operator.js';

const NO_FIELDS = 'the record is plain text, which can have no fields: remove format.plain to have its text in "line"';

export function createMap(node: StepNode<'map'>): Operator {
  const assignments = node.set.map(([field, tree]) => ({ field, expression: compileExpression(tree) }));
  return {
    *process(batch) {
      const results = assignments.map(({ expression }) => expression.evaluate(batch));
      const { columns, objects } = remainder(batch, node);
      assignments.forEach(({ field }, index) => columns.set(field, results[index]!.column));
      const mapped = new Batch(batch.length, columns, objects, batch);

      const failures = [...(node.keep ? [] : findPlainText(batch)), ...results.flatMap((result) => result.failures)];
      if (failures.length > 0) yield { rejected: setAside(batch, failures).rejected };
      yield { out: setAside(mapped, failures).kept };
    },
  };
}

/** What `keep` or `drop` leaves of a batch's fields. */
function remainder(
  batch: Batch,
  { keep, drop }: StepNode<'map'>,
): { columns: Map<string, Column>; objects: Batch['objects'] } {
  if (keep) return { columns: new Map(keep.map((field) => [field, batch.column(field)])), objects: undefined };
  if (!drop) return { columns: new Map(batch.columns), objects: batch.objects };
  const rest = drop.filter((field) => field.includes('.')).reduce(withoutNestedField, batch);
  const columns = new Map([...rest.columns].filter(([field]) => !drop.includes(field)));
  const objects = rest.objects?.map((object) =>
    Object.fromEntries(Object.entries(object ?? {}).filter(([field]) => !drop.includes(field))),
  );
  return { columns, objects };
}

function findPlainText({ objects = [] }: Batch): RowFailure[] {
  const failures: RowFailure[] = [];
  for (let row = 0; row < objects.length; row++)
    if (typeof objects[row] === 'string') failures.push({ row, reason: NO_FIELDS });
  return failures;
}
