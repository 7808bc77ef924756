/** The `map` step. Every expression of `set` sees the record as it came in. */
import { Batch } from '../../shared/batch/batch.js';
import type { Column } from '../../shared/batch/column.js';
import { setAside } from '../../shared/batch/rejection.js';
import { compileExpression } from '../../shared/expression/expression.js';
import type { MapNode } from '../../shared/job/plan.js';
import type { Operator } from '../contracts/operator.js';

export function createMap(node: MapNode): Operator {
  const assignments = node.set.map(([field, tree]) => ({ field, expression: compileExpression(tree) }));
  return {
    *process(batch) {
      const results = assignments.map(({ expression }) => expression.evaluate(batch));
      const { columns, objects } = remainder(batch, node);
      assignments.forEach(({ field }, index) => columns.set(field, results[index]!.column));
      const mapped = new Batch(batch.length, columns, objects, batch);

      const failures = results.flatMap((result) => result.failures);
      if (failures.length > 0) yield { rejected: setAside(batch, failures).rejected };
      yield { out: setAside(mapped, failures).kept };
    },
  };
}

/** What `keep` or `drop` leaves of a batch's fields. */
function remainder(batch: Batch, { keep, drop }: MapNode): { columns: Map<string, Column>; objects: Batch['objects'] } {
  if (keep) return { columns: new Map(keep.map((field) => [field, batch.column(field)])), objects: undefined };
  const columns = new Map(batch.columns);
  if (!drop) return { columns, objects: batch.objects };
  for (const field of drop) columns.delete(field);
  const objects = batch.objects?.map((object) =>
    Object.fromEntries(Object.entries(object ?? {}).filter(([field]) => !drop.includes(field))),
  );
  return { columns, objects };
}
