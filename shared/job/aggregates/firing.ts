/** `watermark` and `firing`, which tell of a window's firing. */
import { INTEGER, TEXT } from '../../types/field-type.js';
import type { AggregateKind } from './aggregate-kind.js';

export const WATERMARK: AggregateKind = {
  parameters: [],
  requiredParameters: 0,
  resultType: () => INTEGER,
  comparesText: false,
  dependsOnOrder: false,
  needsWindow: true,
  needsOver: false,
  keepsValues: false,
  showsWatermark: true,
  retracts: true,
};

export const FIRING: AggregateKind = {
  parameters: [],
  requiredParameters: 0,
  resultType: () => TEXT,
  comparesText: false,
  dependsOnOrder: false,
  needsWindow: true,
  needsOver: false,
  keepsValues: false,
  showsWatermark: false,
  retracts: true,
};
