import { BUILD, type BuiltJob } from '../shared/job/code.js';
import type { Duration } from '../shared/job/schema/options.js';
import { Graph, misuse, needFunction } from './graph.js';
import type { Source } from './sources.js';
import { StreamWithLate } from './stream.js';
import { splitWatermarks } from './watermarks.js';

/** Settings of the whole job. */
export interface JobOptions {
  /** How many subtasks each node has, unless it says otherwise. Default 1. */
  parallelism?: number;
  /** The number of key groups, and so the highest parallelism. It is fixed for the life of the state. Default 128. */
  maxParallelism?: number;
  /** How often state is saved. Default `{ interval: '1s' }`. */
  checkpoint?: { interval?: Duration } | 'off';
}

/** Where a job's streams begin. */
export interface Flow {
  /** The records of a source. Its `late` output exists only under a `strict` watermark. */
  read<T>(source: Source<T>): StreamWithLate<T, T>;
}

/** What `job()` returns, and a job's file exports as its default. */
export interface Job {
  readonly name: string;
  readonly [BUILD]: () => BuiltJob;
}

/**
 * Defines a job. `define` runs where the job is submitted and again on each worker, and must add the same steps each time.
 *
 * @example
 * export default job('shout', (flow) => {
 *   flow.read(sources.file({ path: 'in.txt', format: { type: 'text' } })).map((line) => line.toUpperCase()).write(sinks.print());
 * });
 */
export function job(name: string, define: (flow: Flow) => void): Job;
/** Defines a job with options, such as its parallelism. */
export function job(name: string, options: JobOptions, define: (flow: Flow) => void): Job;
export function job(name: string, ...rest: [(flow: Flow) => unknown] | [JobOptions, (flow: Flow) => unknown]): Job {
  const [options, define] = rest.length === 1 ? [{}, rest[0]] : rest;
  needFunction(define, 'The last argument of job()');
  return {
    name,
    [BUILD]() {
      const graph = new Graph();
      if (define({ read: (source) => read(graph, source) }) instanceof Promise) {
        throw misuse('The function given to job() must not be async. Await what it needs before calling job().');
      }
      return graph.build({ name, ...options });
    },
  };
}

function read<T>(graph: Graph, source: Source<T>): StreamWithLate<T, T> {
  const { watermark, generator } = splitWatermarks(source.watermark);
  const node = graph.add('sources', source.options.type, {}, { ...source.options, watermark }, { generator });
  return new StreamWithLate(graph, [{ node, port: 'out' }], node);
}
