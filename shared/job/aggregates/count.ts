/** `count()` of records, and `count(x)` of values that are not null. */
import { INTEGER } from '../../types/field-type.js';
import type { AggregateKind } from './aggregate-kind.js';

export const COUNT: AggregateKind = {
  parameters: ['x'],
  requiredParameters: 0,
  resultType: () => INTEGER,
  comparesText: false,
  dependsOnOrder: false,
  needsWindow: false,
  needsOver: false,
  keepsValues: false,
  showsWatermark: false,
  retracts: true,
};
