/** The sums of an updating stream. Nothing is rounded until a sum is read, so a value that is taken back leaves no trace. */
import { add, exact, isExact, negate, type Numeric, toDouble } from '../../shared/batch/numeric.js';
import { DELETE } from '../../shared/batch/row-kinds.js';
import type { Input } from './inputs.js';
import { addLosslessly, addWhole, type LosslessSum, nearestDouble, wholePart } from './lossless-sum.js';
import type { Numerics } from './numerics.js';
import { ObjectAccumulator } from './object-accumulator.js';

/** As it is stored. */
interface Total extends LosslessSum {
  /** Of the values, and of those among them that are not exact. */
  count: number;
  inexactCount: number;
  /** The sum of the decimals, which no doubles can hold. */
  decimals: Numeric;
}

/** It keeps no values, so only an empty cell can tell that a deletion matches nothing. */
export function retractingSums(input: Input<Numerics>): ObjectAccumulator<Total> {
  return new ObjectAccumulator({
    kind: 'growing',
    adder({ kinds }) {
      const { values, exacts } = input();
      return (total, row) => {
        if (Number.isNaN(values[row])) return total;
        total ??= { high: 0, low: 0, rest: 0n, count: 0, inexactCount: 0, decimals: 0 };
        change(total, exacts?.[row] ?? values[row]!, kinds?.[row] === DELETE ? -1 : 1);
        return total.count > 0 ? total : undefined;
      };
    },
    merge(total, other) {
      if (!total) return { ...other };
      addLosslessly(total, other.high);
      addLosslessly(total, other.low);
      total.rest += other.rest;
      total.count += other.count;
      total.inexactCount += other.inexactCount;
      total.decimals = add(total.decimals, other.decimals);
      return total;
    },
    bytes: () => 112,
  });
}

export function sumOf(total: Total): Numeric {
  const nearest = nearestDouble(total);
  if (total.inexactCount !== 0) return nearest + toDouble(total.decimals);
  return add(isExact(nearest) ? nearest : exact(wholePart(total)), total.decimals);
}

function change(total: Total, value: Numeric, sign: 1 | -1): void {
  total.count += sign;
  if (!isExact(value)) total.inexactCount += sign;
  if (typeof value === 'number') addLosslessly(total, sign * value);
  else if (value.scale === 0) addWhole(total, BigInt(sign) * value.units);
  else total.decimals = add(total.decimals, sign < 0 ? negate(value) : value);
}
