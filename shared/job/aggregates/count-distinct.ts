/** `countDistinct`, and its sketch. */
import { INTEGER } from '../../types/field-type.js';
import type { AggregateKind } from './aggregate-kind.js';

export const COUNT_DISTINCT: AggregateKind = {
  parameters: ['x'],
  requiredParameters: 1,
  resultType: () => INTEGER,
  comparesText: false,
  dependsOnOrder: false,
  needsWindow: false,
  needsOver: false,
  keepsValues: true,
  showsWatermark: false,
  retracts: true,
};

export const APPROX_DISTINCT: AggregateKind = {
  parameters: ['x'],
  requiredParameters: 1,
  resultType: () => INTEGER,
  comparesText: false,
  dependsOnOrder: false,
  needsWindow: false,
  needsOver: false,
  keepsValues: false,
  showsWatermark: false,
  retracts: { instead: 'countDistinct(x)' },
};
