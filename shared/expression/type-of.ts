/** The type of an expression's values, where its text and the input's schema settle it. */
import { parseExact, scaleOf, unitsOf } from '../batch/numeric.js';
import { spelledNumber } from '../batch/spelled-number.js';
import {
  BOOLEAN,
  commonType,
  decimal,
  type FieldType,
  INTEGER,
  LIST,
  NUMBER,
  numericType,
  scaleOfType,
  TEXT,
  UNDECLARED_TEXT,
} from '../types/field-type.js';
import { fieldType, type Schema } from '../types/schema.js';
import { BUILT_INS } from './functions.js';
import type { Tree } from './syntax.js';

export function typeOf(tree: Tree, input: Schema): FieldType | undefined {
  const asNumber = (operand: Tree): FieldType => numericType(typeOf(operand, input));
  switch (tree.type) {
    case 'literal':
      return literalType(tree);
    case 'field':
      return fieldType(input, tree.name);
    case 'member':
      return undefined;
    case 'arithmetic':
      return arithmeticType(tree.operator, asNumber(tree.operands[0]), asNumber(tree.operands[1]));
    case 'minus':
    case 'plus':
      return asNumber(tree.operands[0]);
    case 'order':
    case 'equal':
    case 'unequal':
    case 'not':
      return BOOLEAN;
    case '&&':
    case '||':
    case '??':
    case 'choice': {
      const outcomes = tree.operands.slice(-2).filter((each) => each.type !== 'literal' || each.value !== null);
      return commonType(outcomes.map((outcome) => typeOf(outcome, input)));
    }
    case 'template':
      return UNDECLARED_TEXT;
    case 'list':
      return LIST;
    case 'call': {
      const { returns } = BUILT_INS.get(tree.name)!;
      return returns === 'as its numbers' ? commonType(tree.operands.map(asNumber)) : returns;
    }
  }
}

function literalType({ value, digits }: Tree & { type: 'literal' }): FieldType | undefined {
  if (value === null) return undefined;
  if (typeof value === 'boolean') return BOOLEAN;
  if (typeof value === 'string') return spelledNumber(value) === undefined ? TEXT : UNDECLARED_TEXT;
  if (digits === undefined) return Number.isSafeInteger(value) ? INTEGER : NUMBER;
  const number = parseExact(digits);
  const units = unitsOf(number, scaleOf(number));
  return BigInt.asIntN(64, units) === units ? decimal(scaleOf(number)) : NUMBER;
}

function arithmeticType(operator: string, left: FieldType, right: FieldType): FieldType {
  const [leftScale, rightScale] = [scaleOfType(left), scaleOfType(right)];
  if (leftScale === undefined || rightScale === undefined || operator === '/' || operator === '**') return NUMBER;
  if (operator !== '*') return decimal(Math.max(leftScale, rightScale));
  // A product of whole numbers soon passes 64 bits.
  return leftScale + rightScale === 0 ? NUMBER : decimal(leftScale + rightScale);
}
