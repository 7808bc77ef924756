/** Stand-ins for values that `===` and a `Set` compare rightly. Two values are the same if they would be the same key. */
import { type Column, valueColumn, valuesOf } from '../../shared/batch/column.js';
import type { Evaluated, RowFailure } from '../../shared/batch/rejection.js';
import { messageOf } from '../../shared/errors.js';
import type { Tree } from '../../shared/expression/syntax.js';
import { encodeKey } from '../state/key-bytes.js';
import type { Input, Inputs } from './inputs.js';

export type Identity = string | number | boolean | bigint;

/** Starts the text that stands for an object. Text that starts with it too is spelled out likewise. */
const SPELLED_OUT = '\0';

/** Null stays null. */
export function identities(expression: Tree, inputs: Inputs): Input {
  const values = inputs.values(expression);
  return inputs.derive(`identities of ${JSON.stringify(expression)}`, () => identitiesOf(values(), expression.text));
}

/** Some order, which means nothing to a user. */
export function compareIdentities(left: Identity, right: Identity): number {
  if (typeof left !== typeof right) return typeof left < typeof right ? -1 : 1;
  return left === right ? 0 : left < right ? -1 : 1;
}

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
