/** `min` and `max`: of numbers and ISO times, or of text where the argument is declared as text. */
import type { Tree } from '../../expression/syntax.js';
import { isDeclaredText } from '../../expression/type-of.js';
import { type FieldType, NUMBER_OR_TIME, numericType, TEXT } from '../../types/field-type.js';
import type { AggregateKind } from './aggregate-kind.js';

export const MIN_OR_MAX: AggregateKind = {
  parameters: ['x'],
  requiredParameters: 1,
  resultType: extremeType,
  needsWindow: false,
  showsWatermark: false,
  retracts: true,
};

function extremeType(of: FieldType | undefined, argument?: Tree): FieldType {
  if (argument && isDeclaredText(argument)) return TEXT;
  return of === undefined || of.kind === 'text' || of.kind === 'number or time' ? NUMBER_OR_TIME : numericType(of);
}
