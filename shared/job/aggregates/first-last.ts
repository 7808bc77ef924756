/** `first` and `last`. */
import type { AggregateKind } from './aggregate-kind.js';

export const FIRST_OR_LAST: AggregateKind = {
  parameters: ['x'],
  requiredParameters: 1,
  resultType: (of) => of,
  comparesText: false,
  dependsOnOrder: true,
  needsWindow: false,
  needsOver: false,
  keepsValues: false,
  showsWatermark: false,
  retracts: true,
};
