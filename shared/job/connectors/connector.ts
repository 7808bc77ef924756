/** What the planner must know of a kind of source or sink. The code that runs it is in `worker/connectors`. */
import type * as z from 'zod';
import type { Schema } from '../../types/schema.js';
import type { Changelog } from '../changelog.js';
import type { FormatSpec } from '../formats/formats.js';
import type { Report } from '../job-error.js';
import type { Delivery, TimeSpec } from '../specs.js';
import type { StateConflict } from '../state-conflict.js';

export interface SourceConnector<Options extends z.ZodRawShape = z.ZodRawShape, Spec = object> {
  description: string;
  /** Besides those of every source. With `format` among them, the plan's node gets it. */
  options: Options;
  /** What the worker is given. Problems between options are reported here. */
  spec(options: z.output<z.ZodObject<Options>>, context: SourceContext): Spec;
  /** Whether it can go back to a checkpoint's position. */
  replays: boolean;
  /** Whether it is sure to come to an end by itself. */
  ends(spec: NoInfer<Spec>): boolean;
  /** It has one subtask, whatever the job's parallelism. */
  single: boolean;
  /**
   * The log that the coordinator keeps, if its records are posted to the HTTP API. A checkpoint then lists the
   * partitions that have ended, so that they take no more.
   */
  postedLog(spec: NoInfer<Spec>): { partitions: number } | undefined;
  /** Its records' fields, given those that its format declares. */
  schema(declared: Schema, spec: Spec): Schema;
  /** Stands in for a `time` that is left out. */
  time: TimeSpec | null;
  state: SourceState<NoInfer<Spec>>;
}

/** What its saved positions depend on. */
interface SourceState<Spec> {
  conflicts(before: Reads<Spec>, after: Reads<Spec>): StateConflict[];
  /** Options whose default may change, as they were. A job that takes over the state and leaves them out gets these. */
  pinned(spec: Spec): Record<string, unknown>;
}

interface Reads<Spec> {
  connector: Spec;
  format?: FormatSpec | undefined;
}

/** For a source whose positions mean the same whatever its options are. */
export const ANY_EDIT: SourceState<unknown> = { conflicts: () => [], pinned: () => ({}) };

/** `options` are those below `format`. */
export function formatConflicts(options: readonly string[]): StateConflict[] {
  return options.map((option) => ({
    path: ['format', option],
    reason: `which cannot follow a change of its format's ${option}`,
  }));
}

export interface SourceContext {
  /** As the document says it, which a rescale does not change. */
  parallelism: number;
  report: Report;
}

export interface SinkConnector<Options extends z.ZodRawShape = z.ZodRawShape, Spec = object> {
  description: string;
  options: Options;
  spec(options: z.output<z.ZodObject<Options>>, context: SinkContext): Spec;
  /** The strongest that it can give, which is also its default. */
  delivery: Delivery;
  /** It only counts, so no field need be decoded for it. */
  blind: boolean;
  /**
   * When a row replaces or deletes an earlier one with its `key`: `always`, or only for the `updates` of an updating
   * stream. A key's rows then reach it in order. Otherwise it appends, and such a stream's rows are given `$op`.
   */
  writesByKey: 'always' | 'updates' | 'never';
  /** The place, in words, that keeps both copies of a row which two jobs write. Undefined if it has none, or none that is known. */
  appendsTo(spec: Spec): string | undefined;
  /** The log that the coordinator keeps, if its rows are read from the HTTP API. */
  servedLog(spec: Spec): { retain: number } | undefined;
  /** It calls a function of a TypeScript job. */
  needsCode: boolean;
}

export interface SinkContext {
  changelog: Changelog;
  /** The time between its commits, if it waits for checkpoints. */
  commitIntervalMs: number | null;
  /** Checks its `key` option. Where it writes by key, the stream's own is the default. */
  keyOf: (given: readonly string[] | undefined) => readonly string[] | undefined;
  report: Report;
}

export function sourceConnector<Options extends z.ZodRawShape, Spec>(
  connector: SourceConnector<Options, Spec>,
): SourceConnector<Options, Spec> {
  return connector;
}

export function sinkConnector<Options extends z.ZodRawShape, Spec>(
  connector: SinkConnector<Options, Spec>,
): SinkConnector<Options, Spec> {
  return connector;
}
