/** `previous`: SQL's `LAG`. */
import type { AggregateKind } from './aggregate-kind.js';

export const PREVIOUS: AggregateKind = {
  parameters: ['x', 'n'],
  requiredParameters: 1,
  resultType: (of) => of,
  comparesText: false,
  dependsOnOrder: true,
  needsWindow: false,
  needsOver: true,
  keepsValues: false,
  showsWatermark: false,
  retracts: true,
};
