import type * as z from 'zod';
import type { SOURCE_CONNECTORS } from '../shared/job/connectors/specs.js';
import type { FormatInput } from '../shared/job/formats/option.js';
import type { time } from '../shared/job/schema/time.js';
import type { Watermarks } from './watermarks.js';

type SourceType = keyof typeof SOURCE_CONNECTORS;
type DeepReadonly<T> = T extends object ? { readonly [Name in keyof T]: DeepReadonly<T[Name]> } : T;
type Format = DeepReadonly<FormatInput>;

/** Records of type `T` from outside, for `flow.read`. Make one with `sources`. */
export interface Source<T> {
  readonly options: { readonly type: SourceType };
  readonly watermark?: Watermarks<T> | undefined;
}

type SourceOptions<Type extends SourceType, T, TimeField> = DeepReadonly<
  Omit<z.input<z.ZodObject<(typeof SOURCE_CONNECTORS)[Type]['options']>>, 'format'>
> & {
  /**
   * Where a record's event time is. That field becomes epoch milliseconds; several are joined, and stay as they are.
   * With `'arrival'`, the wall clock is the time and the watermark, so windows close with no input.
   */
  time?: (Omit<z.input<typeof time>, 'field'> & { field: TimeField }) | 'arrival';
  /** How event time advances, with one generator for each partition. It needs `time`. */
  watermark?: Watermarks<T>;
  /** How many subtasks read; by default, the job's parallelism. */
  parallelism?: number;
  /** What a bad record does, here and in the steps downstream: it is set aside (the default), or it fails the job. */
  onError?: 'reject' | 'fail';
};

type Cell<Declared> = (Declared extends 'number' ? number : Declared extends 'boolean' ? boolean : string) | null;
type TypeOf<F, Column> = F extends { types: infer Types }
  ? Column extends keyof Types
    ? Types[Column]
    : 'text'
  : 'text';
type TypedColumns<F> = F extends { types: infer Types } ? keyof Types : never;
type Row<F, Columns extends PropertyKey, TimeField> = {
  [Column in Columns]: Column extends TimeField ? number : Cell<TypeOf<F, Column>>;
};

/** What a format says of its records. */
type RecordOf<F, TimeField extends string> = F extends { type: 'text' }
  ? string
  : F extends { type: 'csv'; columns: readonly (infer Column extends string)[] }
    ? Row<F, Column, TimeField>
    : F extends { type: 'csv' }
      ? Row<F, TypedColumns<F> | TimeField, TimeField> & Record<string, string | null>
      : Record<TimeField, number> & Record<string, unknown>;

type TimeFields = string | readonly string[];
type Resolved<Stated, F, TimeField> = [Stated] extends [never] ? RecordOf<F, Extract<TimeField, string>> : Stated;

/** The records' type follows from `format` and `time`, unless it is stated, as in `sources.file<Click>(…)`. */
type FormattedSource<Type extends SourceType> = <
  T = never,
  const F extends Format = [T] extends [never] ? { type: 'json' } : Format,
  TimeField extends TimeFields = [T] extends [never] ? never : TimeFields,
>(
  ...options: Optional<
    SourceOptions<Type, NoInfer<Resolved<T, F, TimeField>>, TimeField> & {
      /** How records are written. Left out, it follows a file's extension, else JSON. */
      format?: F;
    }
  >
) => Source<NoInfer<Resolved<T, F, TimeField>>>;

type Optional<Options> = object extends Options ? [options?: Options] : [options: Options];

/** What `sources.generator` makes. */
export interface GeneratedRecord {
  /** Counts from 0. */
  id: number;
  key: string;
  value: number;
  /** The event time. */
  ts: number;
}

interface Sources extends Record<SourceType, unknown> {
  /** Lines from a TCP connection, as from `nc -lk 9001`. It has one subtask, and cannot replay after a failure. */
  socket: FormattedSource<'socket'>;
  /** A file, a folder or a glob. Each file is a partition. With `follow` it keeps reading. */
  file: FormattedSource<'file'>;
  /** Lines posted to `/v1/jobs/{job}/sources/{id}/records`. Give it an id with `.named()`. */
  http: FormattedSource<'http'>;
  /** Kafka topics, with a watermark for each partition and offsets in checkpoints. */
  kafka: FormattedSource<'kafka'>;
  /** Made-up records with event times, for trying things out. */
  generator: (options?: SourceOptions<'generator', GeneratedRecord, 'ts'>) => Source<GeneratedRecord>;
}

function source(type: SourceType) {
  return ({ watermark, ...options }: { format?: Format; watermark?: unknown } = {}): never => {
    const plain = options.format?.type === 'text' && { format: { ...options.format, plain: true } };
    return { options: { type, ...options, ...plain }, watermark } as never;
  };
}

/** Where records come from. The options are those of a job document. */
export const sources: Sources = {
  socket: source('socket'),
  file: source('file'),
  http: source('http'),
  kafka: source('kafka'),
  generator: source('generator'),
};
