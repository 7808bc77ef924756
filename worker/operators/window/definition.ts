/** All that the window operator and its combiner are told about a step. */
import type { Batch } from '../../../shared/batch/batch.js';
import type { Column } from '../../../shared/batch/column.js';
import type { WindowSpec } from '../../../shared/job/specs.js';
import type { Aggregate } from '../../aggregates/aggregate.js';
import type { Inputs } from '../../aggregates/inputs.js';

export interface WindowDefinition {
  readonly window: WindowSpec;
  readonly allowedLatenessMs: number;
  /** How far it runs behind its input's watermark. */
  readonly lagMs: number;
  readonly maxParallelism: number;
  /** What the key's parts are called in a result. */
  readonly keyFields: readonly string[];
  /** A column for each of `keyFields`. It is never given partial aggregates. */
  keyColumnsOf(batch: Batch): Column[];
  /** New, empty aggregates, by the field that each fills in a result. */
  createAggregates(inputs: Inputs): Map<string, Aggregate>;
}
