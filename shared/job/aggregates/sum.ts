/** `sum` and `avg`. */
import { NUMBER, numericType } from '../../types/field-type.js';
import type { AggregateKind } from './aggregate-kind.js';

export const SUM: AggregateKind = {
  parameters: ['x'],
  requiredParameters: 1,
  resultType: numericType,
  comparesText: false,
  dependsOnOrder: false,
  needsWindow: false,
  needsOver: false,
  keepsValues: false,
  showsWatermark: false,
  retracts: true,
};

export const AVG: AggregateKind = {
  parameters: ['x'],
  requiredParameters: 1,
  resultType: () => NUMBER,
  comparesText: false,
  dependsOnOrder: false,
  needsWindow: false,
  needsOver: false,
  keepsValues: false,
  showsWatermark: false,
  retracts: true,
};
