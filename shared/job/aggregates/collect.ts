/** `collect`. */
import { LIST } from '../../types/field-type.js';
import type { AggregateKind } from './aggregate-kind.js';

export const COLLECT: AggregateKind = {
  parameters: ['x'],
  requiredParameters: 1,
  resultType: () => LIST,
  comparesText: false,
  dependsOnOrder: true,
  needsWindow: false,
  needsOver: false,
  keepsValues: true,
  showsWatermark: false,
  retracts: true,
};
