/** `min` and `max`: of numbers and ISO times, or of text where the argument is declared as text. */
import { type FieldType, isDeclaredText, NUMBER_OR_TIME, numericType, TEXT } from '../../types/field-type.js';
import type { AggregateKind } from './aggregate-kind.js';

export const MIN_OR_MAX: AggregateKind = {
  parameters: ['x'],
  requiredParameters: 1,
  resultType: extremeType,
  comparesText: true,
  dependsOnOrder: false,
  needsWindow: false,
  needsOver: false,
  keepsValues: false,
  showsWatermark: false,
  retracts: true,
};

function extremeType(of: FieldType | undefined): FieldType {
  if (isDeclaredText(of)) return TEXT;
  return of === undefined || of.kind === 'text' || of.kind === 'number or time' ? NUMBER_OR_TIME : numericType(of);
}
