/**
 * Jobs in TypeScript. Export one as a file's default, and run it with `strandline run FILE`.
 *
 * @example
 * export default job('counts', (flow) => {
 *   flow
 *     .read(sources.generator({ count: 1000, watermark: watermarks.monotonic() }))
 *     .keyBy('key')
 *     .window(windows.tumbling('1s'))
 *     .aggregate({ n: aggregates.count() })
 *     .write(sinks.print());
 * });
 */
export { type Aggregate, aggregates } from './aggregates.js';
export { type Flow, type Job, job, type JobOptions } from './job.js';
export type { JobNode } from './job-node.js';
export type { JoinKind, JoinOptions } from './join.js';
export type { AggregateOptions, DedupeOptions, Key, MapAsyncOptions } from './options.js';
export { type Emits, emits } from './process.js';
export type { OverOptions, TopOptions } from './ranking.js';
export { type Sink, sinks } from './sinks.js';
export { type GeneratedRecord, type Source, sources } from './sources.js';
export type { ConnectedStreams, KeyedStream, Stream, StreamWithLate, WindowedStream } from './stream.js';
export { type WatermarkOptions, type Watermarks, watermarks } from './watermarks.js';
export { type WindowAssigner, type WindowOptions, windows } from './windows.js';
export type { Rejection } from '../shared/batch/rejected-record.js';
export type {
  Accumulator,
  AsyncCallOptions,
  AsyncResource,
  BatchWriter,
  ConnectedProcess,
  KeyedContext,
  KeyedProcess,
  WatermarkGenerator,
  WatermarkOutput,
  WindowContext,
} from '../shared/job/code.js';
export type { Duration } from '../shared/job/schema/options.js';
