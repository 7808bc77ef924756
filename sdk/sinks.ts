import type * as z from 'zod';
import type { BatchWriter } from '../shared/job/code.js';
import type { SINK_CONNECTORS } from '../shared/job/connectors/specs.js';
import { needMethods } from './graph.js';

type SinkType = keyof typeof SINK_CONNECTORS;

/** Takes records of type `T`, for `stream.write`. Make one with `sinks`. */
export interface Sink<T> {
  readonly options: { readonly type: SinkType };
  readonly writer?: BatchWriter<T> & { write: (records: T[]) => unknown };
}

interface CommonOptions {
  /** How many subtasks write; by default, the job's parallelism. */
  parallelism?: number;
  /** Exactly-once rows show when their checkpoint completes, and at-least-once rows at once. */
  delivery?: 'exactly-once' | 'at-least-once';
}

type SinkOptions<Type extends SinkType> = CommonOptions &
  (keyof OwnOptions<Type> extends never ? unknown : z.input<z.ZodObject<OwnOptions<Type>>>);
type OwnOptions<Type extends SinkType> = (typeof SINK_CONNECTORS)[Type]['options'];

interface Sinks extends Record<SinkType, unknown> {
  /** One JSON value a line, on the standard output of `strandline run`, or else of the worker. At least once. */
  print: (options?: SinkOptions<'print'>) => Sink<unknown>;
  /** Keeps the latest rows for `strandline tail` and the HTTP API. Give it an id with `.named()`. Exactly once. */
  results: (options?: SinkOptions<'results'>) => Sink<unknown>;
  /** Files in a folder. A visible file never changes. Exactly once. */
  file: (options: SinkOptions<'file'>) => Sink<unknown>;
  /** A Kafka topic, written in transactions. Exactly once. */
  kafka: (options: SinkOptions<'kafka'>) => Sink<unknown>;
  /** A PostgreSQL table, written by upsert. After a window function, say which fields are the `key`. Exactly once. */
  postgres: (options: SinkOptions<'postgres'>) => Sink<unknown>;
  /** Counts its records, and keeps none. */
  discard: (options?: SinkOptions<'discard'>) => Sink<unknown>;
  /**
   * Hands batches of records to your own async function, or to `{ open, write, close }`. At least once.
   *
   * @example
   * stream.write(sinks.custom(async (rows) => { await db.insertMany(rows); }));
   */
  custom: <T>(writer: ((records: T[]) => unknown) | BatchWriter<T>, options?: SinkOptions<'custom'>) => Sink<T>;
}

function sink(type: SinkType): (options?: object) => Sink<unknown> {
  return (options) => ({ options: { type, ...options } });
}

/** Where records go. The options are those of a job document. */
export const sinks: Sinks = {
  print: sink('print'),
  results: sink('results'),
  file: sink('file'),
  kafka: sink('kafka'),
  postgres: sink('postgres'),
  discard: sink('discard'),
  custom(given, options) {
    const writer = typeof given === 'function' ? { write: given } : given;
    needMethods(writer, ['write'], 'A custom sink');
    return { ...sink('custom')(options), writer };
  },
};
