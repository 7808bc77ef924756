/** `count`. */
import { numberColumn } from '../../shared/batch/column.js';
import { DELETE } from '../../shared/batch/row-kinds.js';
import type { Aggregate, AggregateFactory } from './aggregate.js';
import { addAll, type Fold, NumberAccumulator } from './number-accumulator.js';
import { ObjectAccumulator } from './object-accumulator.js';

export const createCount: AggregateFactory = (_spec, _inputs, retracts) => count(retracts);

/** Of records. */
export function count(retracts = false): Aggregate {
  if (retracts) return retractingCount();
  const counts = new NumberAccumulator(0, countRows, addAll);
  return { accumulators: [counts], results: (cells) => numberColumn(counts.read(cells)) };
}

function retractingCount(): Aggregate {
  const counts = new ObjectAccumulator<number>({
    kind: 'growing',
    adder:
      ({ kinds }) =>
      (count = 0, row) =>
        kinds?.[row] === DELETE ? Math.max(0, count - 1) : count + 1,
    merge: (count = 0, other) => count + other,
    bytes: () => 0,
  });
  return { accumulators: [counts], results: (cells) => counts.numbers(cells, (count) => count, 0) };
}

const countRows: Fold = (state, cells) => {
  for (let i = 0; i < cells.length; i++) state[cells[i]!]!++;
};
