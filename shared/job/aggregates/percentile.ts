/** `percentile`, and its sketch. */
import { NUMBER } from '../../types/field-type.js';
import type { AggregateKind } from './aggregate-kind.js';

export const PERCENTILE: AggregateKind = {
  parameters: ['x', '0.99'],
  requiredParameters: 2,
  resultType: () => NUMBER,
  comparesText: false,
  dependsOnOrder: false,
  needsWindow: false,
  needsOver: false,
  keepsValues: true,
  showsWatermark: false,
  retracts: true,
};

export const APPROX_PERCENTILE: AggregateKind = {
  parameters: ['x', '0.99'],
  requiredParameters: 2,
  resultType: () => NUMBER,
  comparesText: false,
  dependsOnOrder: false,
  needsWindow: false,
  needsOver: false,
  keepsValues: false,
  showsWatermark: false,
  retracts: { instead: 'percentile(x, 0.99)' },
};
