/** The streams that a job's function chains together. Each call adds a node to the job's graph. */
import type { Rejection } from '../shared/batch/rejected-record.js';
import type { Accumulator, AsyncCallOptions, AsyncResource, KeyedProcess, WindowContext } from '../shared/job/code.js';
import type { Duration } from '../shared/job/schema/options.js';
import type { Aggregate } from './aggregates.js';
import { type Functions, type Graph, type GraphNode, misuse, needFunction, needMethods, type Output } from './graph.js';
import { addAggregateStep, addFunctionStep, addKeyedStep, type KeyedInput, keyedInput } from './keyed-steps.js';
import type { FieldOrPath, FieldsAt, Path, ValueAt } from './paths.js';
import { addProcess, type Emits } from './process.js';
import type { Sink } from './sinks.js';
import { splitWatermarks, type Watermarks } from './watermarks.js';
import type { WindowAssigner, WindowOptions } from './windows.js';

/** What records can be grouped by. `undefined` counts as `null`. */
export type Key = string | number | boolean | null | undefined | readonly Key[];

/** What `dedupe` takes besides the key. */
export interface DedupeOptions {
  /** The `first` to arrive (the default), the `earliest` by event time, or the `latest`, which is an updating stream. */
  keep?: 'first' | 'earliest' | 'latest';
  /** A key is forgotten this long, in event time, after its kept record's time. By default, never. */
  within?: Duration;
}

/** What a keyed stream's `aggregate` takes besides the aggregates. */
export interface AggregateOptions {
  /** A key that has had no record for this long, by the wall clock, starts afresh. By default, never. */
  ttl?: Duration;
}

/** What `mapAsync` takes besides the function. */
export interface MapAsyncOptions<Resource = undefined> extends AsyncResource<Resource> {
  /** The most calls that one subtask has in flight. Default 10. */
  concurrency?: number;
  /** How often a call that throws or times out is made again before its record is rejected: after 100 ms, and twice as long each time up to 10 s. Default 0. */
  retries?: number;
  /** A call that takes longer has failed. Default `'30s'`; or `'off'`. */
  timeout?: Duration;
}

/** A source, step or sink that has been added to a job. */
export class JobNode {
  /** Undefined for a union or a side output. */
  readonly #node: GraphNode | undefined;

  constructor(node: GraphNode | undefined) {
    this.#node = node;
  }

  /** Gives it the id that status, the HTTP API and savepoints use. Name every node that has state. */
  named(id: string): this {
    this.node('named()').id = id;
    return this;
  }

  /** Gives it a number of subtasks of its own, which a rescale leaves alone. */
  withParallelism(parallelism: number): this {
    this.node('withParallelism()').options.parallelism = parallelism;
    return this;
  }

  protected node(use: string): GraphNode {
    if (!this.#node) throw misuse(`A union or a side output is no step of its own, so it has no ${use}.`);
    return this.#node;
  }
}

/** Records of type `T`. Other steps may be reading the same objects, so make new ones instead of changing them. */
export class Stream<T> extends JobNode {
  readonly #graph: Graph;
  readonly #outputs: readonly Output[];

  constructor(graph: Graph, outputs: readonly Output[], node?: GraphNode) {
    super(node);
    this.#graph = graph;
    this.#outputs = outputs;
  }

  /** The records that this step could not read, or for which its function threw. */
  get rejected(): Stream<Rejection> {
    return this.sideOutput('rejected');
  }

  /** One record for each. If the function throws, the record is rejected. */
  map<R>(transform: (record: T) => R): Stream<R> {
    return this.#call('map', transform);
  }

  /** The records for which the function holds, narrowed by its type guard. */
  filter<S extends T>(holds: (record: T) => record is S): Stream<S>;
  /** The records for which the function holds. If it throws, the record is rejected. */
  filter(holds: (record: T) => unknown): Stream<T>;
  filter(holds: (record: T) => unknown): Stream<T> {
    return this.#call('filter', holds);
  }

  /** Any number of records for each, from an array or a generator. If the function throws, the record is rejected. */
  flatMap<R>(expand: (record: T) => Iterable<R> & object): Stream<R> {
    return this.#call('flatMap', expand);
  }

  /** Like `map`, with several calls in flight. Records and watermarks keep their order. A restart may repeat calls. */
  mapAsync<R, Resource = undefined>(
    transform: (record: T, options: AsyncCallOptions<Resource>) => PromiseLike<R> | R,
    options: MapAsyncOptions<Resource> = {},
  ): Stream<R> {
    for (const [name, hook] of Object.entries(options))
      if ((name === 'open' || name === 'close') && hook !== undefined) needFunction(hook, `mapAsync()'s ${name}`);
    // The document is JSON, which leaves `open` and `close` out.
    return this.#call('mapAsync', transform, options, { resource: options });
  }

  /** The records of all these streams. Its watermark is the least of theirs. */
  union<Others extends unknown[]>(...others: { [I in keyof Others]: Stream<Others[I]> }): Stream<T | Others[number]> {
    return new Stream(
      this.#graph,
      [this, ...others].flatMap((stream) => stream.#outputs),
    );
  }

  /**
   * Gives each record its event time, in epoch milliseconds or as a `Date`, and makes watermarks with one generator for
   * each subtask. For one on each partition, give the source `time` and `watermark` instead.
   */
  withEventTime(timeOf: (record: T) => number | Date, strategy: Watermarks<T>): Stream<T> {
    const { watermark, generator } = splitWatermarks(strategy);
    const time = needFunction(timeOf, 'The first argument of withEventTime()') as Functions['time'];
    return this.#step('watermark', { type: 'watermark', time: 'function', watermark }, { time, generator });
  }

  /** Groups records by what the function gives. Built-in aggregates put it in the field `key`. */
  keyBy<const K extends Key>(keyOf: (record: T) => K): KeyedStream<T, K, { key: K }>;
  /** Groups records by a field. With built-in aggregates of fields, no object is made for any record. */
  keyBy<Field extends keyof T & string>(field: Field): KeyedStream<T, T[Field], Pick<T, Field>>;
  /** Groups records by several fields. */
  keyBy<const Fields extends readonly (keyof T & string)[]>(
    fields: Fields,
  ): KeyedStream<T, { [I in keyof Fields]: T[Fields[I]] }, Pick<T, Fields[number]>>;
  /** Groups records by a nested field, such as `'user.id'`. Results have it under that name. */
  keyBy<Name extends Path<T>>(path: Name): KeyedStream<T, ValueAt<T, Name>, FieldsAt<T, Name>>;
  /** Groups records by several fields, of which some are nested. */
  keyBy<const Names extends readonly FieldOrPath<T>[]>(
    paths: Names,
  ): KeyedStream<T, { [I in keyof Names]: ValueAt<T, Names[I]> }, FieldsAt<T, Names[number]>>;
  keyBy(key: KeyedInput['key']): unknown {
    return new KeyedStream(keyedInput(this.#graph, this.#outputs, key, "keyBy()'s argument"));
  }

  /** Keeps one record of each key. It is short for `keyBy(key).dedupe(options)`. */
  dedupe(
    options: { key: FieldOrPath<T> | readonly FieldOrPath<T>[] | ((record: T) => Key) } & DedupeOptions,
  ): StreamWithLate<T, T> {
    const { key, ...rest } = options;
    return new KeyedStream<T, unknown, unknown>(keyedInput(this.#graph, this.#outputs, key, "dedupe()'s key")).dedupe(
      rest,
    );
  }

  /** Windows over all records as one group, which one subtask handles. */
  windowAll(assigner: WindowAssigner, options?: WindowOptions): WindowedStream<T, null, unknown> {
    return new WindowedStream({ graph: this.#graph, inputs: this.#outputs, key: [] }, assigner, options);
  }

  /** Sends the records to a sink. A stream may be written and read any number of times. */
  write(sink: Sink<T>): JobNode {
    const { writer } = sink;
    return new JobNode(this.#graph.add('sinks', `${sink.options.type}-sink`, this.#outputs, sink.options, { writer }));
  }

  protected sideOutput<R>(port: Output['port']): Stream<R> {
    return new Stream(this.#graph, [{ node: this.node(`${port} output`), port }]);
  }

  #call<R>(call: string, given: unknown, options?: object, others?: Functions): Stream<R> {
    const functions = { ...others, call: needFunction(given, `The argument of ${call}()`) as Functions['call'] };
    return this.#step(call, { ...options, type: 'function', call }, functions);
  }

  #step<R>(kind: string, options: object, functions: Functions): Stream<R> {
    const node = this.#graph.add('steps', kind, this.#outputs, options, functions);
    return new Stream(this.#graph, [{ node, port: 'out' }], node);
  }
}

/** The output of a window, a `dedupe` or a source, which may also have late records, of type `Late`. */
export class StreamWithLate<T, Late> extends Stream<T> {
  /** The records that came too late, unchanged. */
  get late(): Stream<Late> {
    return this.sideOutput('late');
  }
}

/** Records of type `T`, grouped by keys of type `K`. `KeyFields` are what built-in aggregates put in each result. */
export class KeyedStream<T, K, KeyFields> {
  readonly #input: KeyedInput;

  constructor(input: KeyedInput) {
    this.#input = input;
  }

  /** Divides each key's records into event-time windows. */
  window(assigner: WindowAssigner, options?: WindowOptions): WindowedStream<T, K, KeyFields> {
    return new WindowedStream(this.#input, assigner, options);
  }

  /**
   * Runs your code with state and timers for each key. If it throws, the job fails.
   * The compiler cannot tell what `emit` is given, so the result is a `Stream<unknown>` unless `emits` says more.
   */
  process<State = undefined, Out = unknown>(
    functions: KeyedProcess<T, K, State, Out> & { emits?: Emits<Out> },
  ): Stream<Out> {
    return streamOf(this.#input, addProcess(this.#input, functions));
  }

  /** Keeps one record of each key: by default the first to arrive. */
  dedupe(options?: DedupeOptions): StreamWithLate<T, T> {
    return streamOf(this.#input, addKeyedStep(this.#input, { ...options, type: 'dedupe' }));
  }

  /**
   * Computes built-in aggregates over all time. The results, `{ ...key fields, ...aggregates }`, are an updating stream.
   * It takes them by name, or `{ aggregates, ttl }` as a job document does.
   */
  aggregate<ByName extends Record<string, Aggregate<T, unknown>>>(
    given: ByName | ({ aggregates: ByName } & AggregateOptions),
    options?: AggregateOptions,
  ): Stream<Flat<KeyFields & Results<ByName>>> {
    const isOptions = given.aggregates !== undefined && typeof given.aggregates.type !== 'string';
    const { aggregates, ...rest } = isOptions ? given : { ...options, aggregates: given };
    return streamOf<Flat<KeyFields & Results<ByName>>, never>(
      this.#input,
      addAggregateStep(this.#input, { ...rest, type: 'aggregate' }, aggregates as Record<string, never>),
    );
  }
}

type Results<ByName> = { [Name in keyof ByName]: ByName[Name] extends Aggregate<never, infer R> ? R : never };
type Flat<T> = { [Name in keyof T]: T[Name] } & {};

/** Records in windows, waiting to be told what to make of each window. If a function of these throws, the job fails. */
export class WindowedStream<T, K, KeyFields> {
  readonly #input: KeyedInput;
  readonly #options: { type: string };

  constructor(input: KeyedInput, assigner: WindowAssigner, options: WindowOptions | undefined) {
    this.#input = input;
    this.#options = { ...options, type: 'window', window: assigner } as { type: string };
  }

  /** Keeps all of a window's records, and gives them to the function in order of arrival when it fires. */
  process<R>(emit: (records: T[], context: WindowContext<K>) => Iterable<R> & object): StreamWithLate<R, T> {
    return this.#custom('process', { processWindow: needFunction(emit, 'The argument of process()') });
  }

  /** Keeps one value for each window: its first record, then `reduce(value, record)`. That value is emitted. */
  reduce(reduce: (value: T, record: T) => T): StreamWithLate<T, T>;
  /** Keeps one value for each window, and emits what `result` makes of it. */
  reduce<R>(
    reduce: (value: T, record: T) => T,
    result: (value: T, context: WindowContext<K>) => R,
  ): StreamWithLate<R, T>;
  reduce(reduce: unknown, result?: unknown): unknown {
    return this.#custom('reduce', { reduce: needFunction(reduce, 'The first argument of reduce()'), result });
  }

  /** Computes built-in aggregates. A result is `{ ...key fields, windowStart, windowEnd, ...aggregates }`. */
  aggregate<ByName extends Record<string, Aggregate<T, unknown>>>(
    byName: ByName,
  ): StreamWithLate<Flat<KeyFields & { windowStart: number; windowEnd: number } & Results<ByName>>, T>;
  /** Keeps one value for each window, with an accumulator of your own. */
  aggregate<Value, R>(accumulator: Accumulator<T, Value, R, K>): StreamWithLate<R, T>;
  aggregate(given: object): unknown {
    const own = given as Record<string, unknown>;
    if (typeof own.add !== 'function')
      return streamOf(this.#input, addAggregateStep(this.#input, this.#options, given as Record<string, never>));
    needMethods(given, ['create', 'merge', 'result'], 'An accumulator');
    return this.#custom('aggregate', { accumulator: given, result: (own.result as () => unknown).bind(given) });
  }

  #custom<R>(kind: string, functions: object): StreamWithLate<R, T> {
    const options = { ...this.#options, aggregates: {}, function: kind };
    return streamOf(this.#input, addFunctionStep(this.#input, options, functions));
  }
}

function streamOf<R, Late>({ graph }: KeyedInput, node: GraphNode): StreamWithLate<R, Late> {
  return new StreamWithLate(graph, [{ node, port: 'out' }], node);
}
