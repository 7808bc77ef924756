/** The streams that a job's function chains together. Each call adds a node to the job's graph. */
import type { Rejection } from '../shared/batch/rejected-record.js';
import type {
  Accumulator,
  AsyncCallOptions,
  ConnectedProcess,
  KeyedProcess,
  WindowContext,
} from '../shared/job/code.js';
import { type Functions, type Graph, type GraphNode, misuse, needFunction, needMethods, type Output } from './graph.js';
import { JobNode } from './job-node.js';
import {
  type Joined,
  type JoinKind,
  type JoinOptions,
  type JoinSelect,
  type LateForJoin,
  refuseFunctions,
} from './join.js';
import {
  addAggregateStep,
  addFunctionStep,
  addKeyedStep,
  addTopStep,
  type KeyedInput,
  keyedInput,
} from './keyed-steps.js';
import type { AggregateOptions, DedupeOptions, Key, KeyOption, MapAsyncOptions } from './options.js';
import type { FieldOrPath, FieldsAt, Path, ValueAt } from './paths.js';
import { addConnect, addProcess, type Emits, type MayEqual } from './process.js';
import type { ListField, OverOptions, Ranked, TopOptions, Unnested, UnnestOptions } from './ranking.js';
import type { AggregatesOf, BoundsOf, Flat, Results, WindowBounds, With } from './records.js';
import type { Sink } from './sinks.js';
import { splitWatermarks, type Watermarks } from './watermarks.js';
import type { WindowAssigner, WindowOptions } from './windows.js';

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
  dedupe({ key, ...options }: { key: KeyOption<T> } & DedupeOptions): StreamWithLate<T, T> {
    return this.#keyedBy(key, 'dedupe').dedupe(options);
  }

  /**
   * Pairs its records with those of another stream that have the same key. A result is `{ left, right }`.
   *
   * @example
   * orders.join(payments, { on: { id: 'orderId' }, between: [0, '15m'], kind: 'left' });
   */
  join<
    Right,
    Kind extends JoinKind = 'inner',
    Window extends WindowAssigner = never,
    const Select extends JoinSelect = never,
  >(
    right: Stream<Right>,
    options: JoinOptions<T, NoInfer<Right>, Kind, Window, Select>,
  ): StreamWithLate<Joined<T, Right, Kind, Window, Select>, LateForJoin<T, Right>> {
    if (!(right instanceof Stream)) throw misuse('join() takes a stream that is not keyed, and its key as "on".');
    refuseFunctions(options ?? {});
    const sides = { left: this.#outputs, right: right.#outputs };
    const node = this.#graph.add('steps', 'join', sides, { ...options, type: 'join' });
    return new StreamWithLate(this.#graph, [{ node, port: 'out' }], node);
  }

  /** Keeps the best records, of all or of each `key`. It is short for `keyBy(key).top(options)`. */
  top<Rank extends string = never>({
    key = [],
    ...options
  }: { key?: KeyOption<T> } & TopOptions<T, Rank>): StreamWithLate<Ranked<T, NoInfer<Rank>>, T> {
    return this.#keyedBy(key, 'top').top(options);
  }

  /** Gives each record with aggregates over those before it. It is short for `keyBy(key).over(options)`. */
  over<ByName extends AggregatesOf<T> = Record<never, never>>({
    key = [],
    ...options
  }: { key?: KeyOption<T> } & OverOptions<ByName & AggregatesOf<T>> = {}): StreamWithLate<With<T, Results<ByName>>, T> {
    return this.#keyedBy(key, 'over').over<ByName>(options);
  }

  /** A record for each element of a list, with the other fields of the record that held it. */
  unnest<
    Field extends ListField<T> & string,
    As extends string = never,
    Position extends string = never,
    KeepEmpty extends boolean = false,
  >(options: UnnestOptions<Field, As, Position, KeepEmpty>): Stream<Unnested<T, Field, As, Position, KeepEmpty>> {
    return this.#step('unnest', { ...options, type: 'unnest' }, {});
  }

  /** Windows over all records as one group, which one subtask handles. */
  windowAll<Assigner extends WindowAssigner>(
    assigner: Assigner,
    options?: WindowOptions,
  ): WindowedStream<T, null, unknown, BoundsOf<Assigner>> {
    return new WindowedStream({ graph: this.#graph, inputs: this.#outputs, key: [] }, assigner, options);
  }

  /** Sends the records to a sink. A stream may be written and read any number of times. */
  write(sink: Sink<T>): JobNode {
    const { writer } = sink;
    return new JobNode(
      this.#graph.add('sinks', `${sink.options.type}-sink`, { input: this.#outputs }, sink.options, { writer }),
    );
  }

  protected sideOutput<R>(port: Output['port']): Stream<R> {
    return new Stream(this.#graph, [{ node: this.node(`${port} output`), port }]);
  }

  #keyedBy(key: KeyedInput['key'], method: string): KeyedStream<T, unknown, unknown> {
    return new KeyedStream(keyedInput(this.#graph, this.#outputs, key, `${method}()'s key`));
  }

  #call<R>(call: string, given: unknown, options?: object, others?: Functions): Stream<R> {
    const functions = { ...others, call: needFunction(given, `The argument of ${call}()`) as Functions['call'] };
    return this.#step(call, { ...options, type: 'function', call }, functions);
  }

  #step<R>(kind: string, options: object, functions: Functions): Stream<R> {
    const node = this.#graph.add('steps', kind, { input: this.#outputs }, options, functions);
    return new Stream(this.#graph, [{ node, port: 'out' }], node);
  }
}

/** The output of a source or a step that waits for event time, which may also have late records, of type `Late`. */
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

  /** Divides each key's records into windows. */
  window<Assigner extends WindowAssigner>(
    assigner: Assigner,
    options?: WindowOptions,
  ): WindowedStream<T, K, KeyFields, BoundsOf<Assigner>> {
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

  /** Pairs it with another keyed stream, for a `process` in which equal keys of both share their state and timers. */
  connect<Right, RightKey, RightFields>(
    right: KeyedStream<Right, RightKey, RightFields> & MayEqual<K, RightKey>,
  ): ConnectedStreams<T, Right, K | RightKey> {
    if (!(right instanceof KeyedStream)) throw misuse('connect() takes a keyed stream. Call keyBy() on it first.');
    return new ConnectedStreams(this.#input, right.#input);
  }

  /** Keeps the best records of each key: of each window with `perWindow`, and otherwise as an updating stream. */
  top<Rank extends string = never>(options: TopOptions<T, Rank>): StreamWithLate<Ranked<T, NoInfer<Rank>>, T> {
    return streamOf(this.#input, addTopStep(this.#input, options));
  }

  /** Gives each record, in order of event time for its key, with built-in aggregates over its frame. */
  over<ByName extends AggregatesOf<T> = Record<never, never>>({
    aggregates,
    ...options
  }: OverOptions<ByName & AggregatesOf<T>> = {}): StreamWithLate<With<T, Results<ByName>>, T> {
    return streamOf(this.#input, addAggregateStep(this.#input, { ...options, type: 'over' }, aggregates ?? {}));
  }

  /** Keeps one record of each key: by default the first to arrive. */
  dedupe(options?: DedupeOptions): StreamWithLate<T, T> {
    return streamOf(this.#input, addKeyedStep(this.#input, { ...options, type: 'dedupe' }));
  }

  /**
   * Computes built-in aggregates over all time. The results, `{ ...key fields, ...aggregates }`, are an updating stream.
   * It takes them by name, or `{ aggregates, ttl }` as a job document does.
   */
  aggregate<ByName extends AggregatesOf<T>>(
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

/** Two streams whose records meet by key. */
export class ConnectedStreams<Left, Right, K> {
  readonly #left: KeyedInput;
  readonly #right: KeyedInput;

  constructor(left: KeyedInput, right: KeyedInput) {
    this.#left = left;
    this.#right = right;
  }

  /** As a keyed stream's `process`, with a function for each side. Its watermark is the lower of theirs. */
  process<State = undefined, Out = unknown>(
    functions: ConnectedProcess<Left, Right, K, State, Out> & { emits?: Emits<Out> },
  ): Stream<Out> {
    return streamOf(this.#left, addConnect(this.#left, this.#right, functions));
  }
}

/** Records in windows, waiting to be told what to make of each window. If a function of these throws, the job fails. */
export class WindowedStream<T, K, KeyFields, Bounds = WindowBounds> {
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
  aggregate<ByName extends AggregatesOf<T>>(
    byName: ByName,
  ): StreamWithLate<Flat<KeyFields & Bounds & Results<ByName>>, T>;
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
