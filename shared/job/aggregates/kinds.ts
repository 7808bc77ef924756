/** Every kind of aggregate. */
import type { Tree } from '../../expression/syntax.js';
import { INTEGER, LIST, NUMBER, TEXT } from '../../types/field-type.js';
import type { AggregateKind } from './aggregate-kind.js';

const ofRecords = { needsWindow: false, showsWatermark: false, retracts: true } as const;
const ofFirings = { needsWindow: true, showsWatermark: false, retracts: true, parameters: [] } as const;

export const AGGREGATE_KINDS = {
  count: { ...ofRecords, parameters: [], resultType: () => INTEGER },
  sum: { ...ofRecords, parameters: ['x'], resultType: () => NUMBER },
  min: { ...ofRecords, parameters: ['x'], resultType: () => NUMBER },
  max: { ...ofRecords, parameters: ['x'], resultType: () => NUMBER },
  avg: { ...ofRecords, parameters: ['x'], resultType: () => NUMBER },
  first: { ...ofRecords, parameters: ['x'], resultType: (of) => of },
  last: { ...ofRecords, parameters: ['x'], resultType: (of) => of },
  collect: { ...ofRecords, parameters: ['x'], resultType: () => LIST },
  countDistinct: { ...ofRecords, parameters: ['x'], resultType: () => INTEGER },
  percentile: { ...ofRecords, parameters: ['x', '0.99'], resultType: () => NUMBER },
  watermark: { ...ofFirings, showsWatermark: true, resultType: () => INTEGER },
  firing: { ...ofFirings, resultType: () => TEXT },
} satisfies Record<string, AggregateKind>;

export type AggregateType = keyof typeof AGGREGATE_KINDS;

export interface AggregateSpec {
  /** The result's field. */
  name: string;
  type: AggregateType;
  of?: Tree | undefined;
  fraction?: number | undefined;
}

export function aggregateKind({ type }: AggregateSpec): AggregateKind {
  return AGGREGATE_KINDS[type];
}
