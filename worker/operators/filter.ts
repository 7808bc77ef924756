/** The `filter` step. */
import { setAside } from '../../shared/batch/rejection.js';
import { compileCondition } from '../../shared/expression/expression.js';
import type { StepNode } from '../../shared/job/steps/kinds.js';
import type { Operator } from '../contracts/operator.js';

export function createFilter(node: StepNode<'filter'>): Operator {
  const condition = compileCondition(node.where);
  return {
    *process(batch) {
      const { rows, failures } = condition.rowsOf(batch);
      if (failures.length > 0) yield { rejected: setAside(batch, failures).rejected };
      yield { out: batch.select(rows) };
    },
  };
}
