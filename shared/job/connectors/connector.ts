/** What the planner must know of a kind of source or sink. The code that runs it is in `worker/connectors`. */
import type * as z from 'zod';
import type { Report } from '../job-error.js';
import type { Delivery, TimeSpec } from '../specs.js';

export interface SourceConnector<Options extends z.ZodRawShape = z.ZodRawShape, Spec = object> {
  description: string;
  /** Besides those of every source. With `format` among them, the plan's node gets it. */
  options: Options;
  /** What the worker is given. Problems between options are reported here. */
  spec(options: z.output<z.ZodObject<Options>>, context: SourceContext): Spec;
  /** Whether it can go back to a checkpoint's position. */
  replays: boolean;
  /** It has one subtask, whatever the job's parallelism. */
  single?: boolean;
  /** Its records' fields, given those that its format declares. Undefined where only the data can tell. */
  fields?(declared: string[] | undefined, spec: Spec): string[] | undefined;
  /** Stands in for a `time` that is left out. */
  time?: TimeSpec;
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
  blind?: boolean;
  /** A later record replaces an earlier one, so they must reach it in order. */
  ordered?: boolean;
}

export interface SinkContext {
  /** The key fields of the window whose results it is given, if those and `windowStart` still name each result. */
  windowKey: string[] | undefined;
  /** The key fields of the session window whose results it is given, changed since or not. */
  sessionKey: string[] | undefined;
  /** The time between its commits, if it waits for checkpoints. */
  commitIntervalMs: number | null;
  /** Reports, at that option, each field that the input is known to lack. */
  checkFields: (option: string, fields: readonly string[]) => void;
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
