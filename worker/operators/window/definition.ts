/** All that the window operator and its combiner are told about a step. */
import type { Batch } from '../../../shared/batch/batch.js';
import type { AggregateSpec } from '../../../shared/job/aggregates/kinds.js';
import type { CountWindowSpec, WindowSpec } from '../../../shared/job/specs.js';
import type { CreateAggregates } from '../../aggregates/aggregation.js';
import type { VerbatimField } from '../../aggregates/notations.js';

export interface WindowDefinition {
  readonly window: WindowSpec | CountWindowSpec;
  readonly allowedLatenessMs: number;
  /** How often, by the wall clock, open windows that have changed fire. */
  readonly earlyMs: number | undefined;
  /** Each result follows a deletion of those that it replaces. */
  readonly updates: boolean;
  /** How far it runs behind its input's watermark. */
  readonly lagMs: number;
  readonly key: readonly string[];
  /** Without `updates`, for a sink that writes by key: merged sessions name the results that they replace. */
  readonly sendsDeletions: boolean;
  readonly createAggregates: CreateAggregates;
  /** Those of them that follow a sliding count window, and have no cells. */
  readonly moving: readonly AggregateSpec[];
  /** The fields of its results that hold values as they came. */
  readonly verbatim: readonly VerbatimField[];
  /** For a function's window: what it has made of each firing, which the results hold. */
  readonly recordsOf?: (results: Batch) => readonly unknown[][];
  /** For a function's window: throws unless what it has made can be stored. */
  readonly checkSavable?: (made: unknown[]) => void;
}
