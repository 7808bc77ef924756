/**
 * The two ways in which generated code computes with numbers. A batch is first tried with plain doubles, which are
 * right for as long as no value passes 2^53. If one does, the batch is evaluated again, exactly.
 */
import type { Tree } from './syntax.js';

type Operator = (Tree & { type: 'arithmetic' })['operator'];

/** Each method takes code and gives code. */
export interface Arithmetic {
  readonly isExact: boolean;
  operate(operator: Operator, left: string, right: string): string;
  negate(number: string): string;
  compare(operator: string, left: string, right: string): string;
  equal(left: string, right: string): string;
  toDouble(number: string): string;
  /** From an exact number or a double. */
  fromNumeric(numeric: string): string;
}

export const DOUBLES: Arithmetic = {
  isExact: false,
  operate(operator, left, right) {
    if (operator === '/') return `divide(${left}, ${right})`;
    if (operator === '**') return `power(${left}, ${right})`;
    return operator === '%' ? `(${left} % ${right})` : `unrounded(${left} ${operator} ${right})`;
  },
  negate: (number) => `(0 - ${number})`,
  compare: (operator, left, right) => `(${left} ${operator} ${right})`,
  equal: (left, right) => `equalNumbers(${left}, ${right})`,
  toDouble: (number) => number,
  fromNumeric: (numeric) => `onlyDouble(${numeric})`,
};

const EXACT_OPERATIONS = { '+': 'add', '-': 'subtract', '*': 'multiply', '%': 'remainder' };

export const EXACT: Arithmetic = {
  isExact: true,
  operate(operator, left, right) {
    if (operator === '/' || operator === '**')
      return DOUBLES.operate(operator, `toDouble(${left})`, `toDouble(${right})`);
    return `${EXACT_OPERATIONS[operator]}(${left}, ${right})`;
  },
  negate: (number) => `negate(${number})`,
  compare: (operator, left, right) => `(compareNumerics(${left}, ${right}) ${operator} 0)`,
  equal: (left, right) => `equalNumerics(${left}, ${right})`,
  toDouble: (number) => `toDouble(${number})`,
  fromNumeric: (numeric) => numeric,
};
