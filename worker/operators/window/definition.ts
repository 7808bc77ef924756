/** All that the window operator and its combiner are told about a step. */
import type { Batch } from '../../../shared/batch/batch.js';
import type { WindowSpec } from '../../../shared/job/specs.js';
import type { CreateAggregates } from '../../aggregates/aggregation.js';

export interface WindowDefinition {
  readonly window: WindowSpec;
  readonly allowedLatenessMs: number;
  /** How far it runs behind its input's watermark. */
  readonly lagMs: number;
  readonly key: readonly string[];
  /** Merged sessions take back the results that they replace. */
  readonly sendsDeletions: boolean;
  readonly createAggregates: CreateAggregates;
  /** For a function's window: what it has made of each firing, which the results hold. */
  readonly recordsOf?: (results: Batch) => readonly unknown[][];
}
