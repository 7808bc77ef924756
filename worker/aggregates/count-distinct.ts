/** `countDistinct`, exactly: it keeps every distinct value. Two values are the same if they would be the same key. */
import { type Column, numberColumn, valueAt, valueColumn, valuesOf } from '../../shared/batch/column.js';
import type { Evaluated, RowFailure } from '../../shared/batch/rejection.js';
import { messageOf } from '../../shared/errors.js';
import type { Tree } from '../../shared/expression/syntax.js';
import { encodeKey } from '../state/key-bytes.js';
import type { Aggregate } from './aggregate.js';
import type { Inputs } from './inputs.js';
import { ObjectAccumulator } from './object-accumulator.js';

/** Starts the text that stands for an object. Text that starts with it too is spelled out likewise. */
const SPELLED_OUT = '\0';

export function countDistinct(expression: Tree, inputs: Inputs): Aggregate {
  const values = inputs.values(expression);
  const input = inputs.derive(`identities of ${JSON.stringify(expression)}`, () =>
    identitiesOf(values(), expression.text),
  );
  const accumulator = new ObjectAccumulator<Set<unknown>>({
    kind: 'growing',
    adder() {
      const column = input();
      return (seen, row) => {
        const identity = valueAt(column, row);
        return identity === null ? seen : (seen ?? new Set()).add(identity);
      };
    },
    merge(seen, others) {
      if (!seen) return new Set(others);
      for (const other of others) seen.add(other);
      return seen;
    },
    bytes: (seen) => 160 + 56 * seen.size,
  });
  return {
    accumulators: [accumulator],
    results: (cells) => numberColumn(new Float64Array(accumulator.map(cells, (seen) => seen?.size ?? 0))),
  };
}

/** Values that a `Set` compares rightly. */
function identitiesOf(column: Column, expression: string): Evaluated {
  const failures: RowFailure[] = [];
  if (column.kind === 'number') return { column, failures };
  const identities = valuesOf(column).map((value, row) => {
    if (value === null || value === undefined || Number.isNaN(value)) return null;
    if (typeof value === 'string' ? !value.startsWith(SPELLED_OUT) : typeof value !== 'object') return value;
    try {
      return SPELLED_OUT + encodeKey(value).toString('latin1');
    } catch (error) {
      failures.push({ row, reason: `${expression} ${messageOf(error)}` });
      return null;
    }
  });
  return { column: valueColumn(identities), failures };
}
