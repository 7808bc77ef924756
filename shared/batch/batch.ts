/** The one unit of work: some records, and the watermarks that fall between them. A batch is never changed once made. */
import { assert } from '../assert.js';
import { type Column, notationOf, selectColumn, selectNumbers, selectValues, valueColumn, valuesOf } from './column.js';
import { type Marks, NO_MARKS, selectMarks } from './marks.js';
import { prefixesOf, valueAtPath } from './paths.js';
import { hasEveryField, makeRecords } from './records.js';
import { type RowKinds, selectKinds } from './row-kinds.js';

/** What a producer aims for: enough rows to hide the cost of a batch, few enough that their objects die young. */
export const BATCH_ROWS_TARGET = 8192;
/** For a few columns on their way to a window, whose tables must be fetched into the cache again for every batch. */
export const BATCH_ROWS_MAX = 32_768;

/** A partition's number, file or topic-partition. */
export type PartitionId = string | number;

/** Where records were read, so that a rejection can say so. */
export interface Origin {
  readonly partition: PartitionId;
  /** By row: the line, counted from 1, or the offset. */
  readonly positions: Float64Array;
  /** The text as it was read. It does not cross the network. */
  readonly rawAt?: ((position: number) => string) | undefined;
}

/** What a watermark generator knew just after each record. */
export interface Stamps {
  /** `<node>/<subtask>` */
  readonly by: string;
  readonly highestTimes: Float64Array;
  readonly watermarks: Float64Array;
}

/** What a batch holds besides its records' fields. */
export interface BatchMeta {
  readonly marks?: Marks | undefined;
  /** By row: the event time. Absent until a `time` option or a window sets it. */
  readonly times?: Float64Array | undefined;
  readonly origin?: Origin | undefined;
  /** Only in a batch of partial aggregates. By row: how many records it stands for. */
  readonly weights?: Float64Array | undefined;
  /** Only on the way into a keyed step: what its edge has computed of each record. See `Selection`. */
  readonly selected?: ReadonlyMap<string, Column> | undefined;
  /** Absent if all rows are insertions. */
  readonly kinds?: RowKinds | undefined;
  /** Only while the job is traced. */
  readonly stamps?: Stamps | undefined;
}

const NO_COLUMNS: ReadonlyMap<string, Column> = new Map();

export class Batch implements BatchMeta {
  readonly length: number;
  readonly columns: ReadonlyMap<string, Column>;
  /** Records that came whole, from JSON or a user's function. A column overrides their field of the same name. */
  readonly objects: readonly unknown[] | undefined;
  readonly marks: Marks;
  readonly times: BatchMeta['times'];
  readonly origin: BatchMeta['origin'];
  readonly weights: BatchMeta['weights'];
  readonly selected: BatchMeta['selected'];
  readonly kinds: BatchMeta['kinds'];
  readonly stamps: BatchMeta['stamps'];

  constructor(
    length: number,
    columns: ReadonlyMap<string, Column>,
    objects: readonly unknown[] | undefined,
    meta: BatchMeta,
  ) {
    assert(meta.times === undefined || meta.times.length === length, 'a batch needs one time for each record');
    this.length = length;
    this.columns = columns;
    this.objects = objects;
    this.marks = meta.marks ?? NO_MARKS;
    this.times = meta.times;
    this.origin = meta.origin;
    this.weights = meta.weights;
    this.selected = meta.selected;
    this.kinds = meta.kinds;
    this.stamps = meta.stamps;
  }

  static ofColumns(length: number, columns: Iterable<readonly [string, Column]>, meta: BatchMeta = {}): Batch {
    return new Batch(length, new Map(columns), undefined, meta);
  }

  static ofRecords(records: readonly unknown[], meta: BatchMeta = {}): Batch {
    return new Batch(records.length, NO_COLUMNS, records, meta);
  }

  static ofWatermark(watermark: number): Batch {
    return new Batch(0, NO_COLUMNS, undefined, { marks: { rows: [0], values: [watermark] } });
  }

  get lastWatermark(): number | undefined {
    return this.marks.values.at(-1);
  }

  /** Records, however combined. */
  get recordCount(): number {
    if (!this.weights) return this.length;
    let count = 0;
    for (let row = 0; row < this.length; row++) count += this.weights[row]!;
    return count;
  }

  /** Any field or path, held as a column or not. O(rows) if not. */
  column(name: string): Column {
    const selected = this.selected?.get(name);
    if (selected) return selected;
    const exact = this.columns.get(name);
    if (!name.includes('.')) return exact ?? this.#ofObjects(name);
    // A decoder gives a column for each name that the field may go by, with holes where a record lacks it.
    if (exact && !(exact.kind === 'value' && exact.values.includes(undefined))) return exact;
    const holders = prefixesOf(name).filter((prefix) => this.columns.has(prefix));
    if (holders.length === 0) return this.#ofObjects(name);
    const values = this.objects?.map((object) => ownField(object, name)) ?? new Array(this.length).fill(undefined);
    for (const prefix of holders) fillHoles(values, valuesOf(this.columns.get(prefix)!), name.slice(prefix.length + 1));
    const notation = holders.map((prefix) => notationOf(this.columns.get(prefix)!)).find(Boolean);
    return valueColumn(values, notation);
  }

  #ofObjects(name: string): Column {
    const read = name.includes('.') ? valueAtPath : ownField;
    return valueColumn(this.objects?.map((object) => read(object, name)) ?? new Array(this.length).fill(undefined));
  }

  /** The records as objects. This is the slow path: it makes one for each row. */
  records(): readonly unknown[] {
    if (this.objects && this.columns.size === 0) return this.objects;
    if (!this.objects && hasEveryField(this.columns)) return makeRecords(this.columns, this.length);
    const records = new Array<Record<string, unknown>>(this.length);
    for (let row = 0; row < this.length; row++) records[row] = this.objects ? { ...(this.objects[row] as object) } : {};
    for (const [name, column] of this.columns) setField(records, name, valuesOf(column));
    return records;
  }

  with(meta: BatchMeta): Batch {
    const { marks, times, origin, weights, selected, kinds, stamps } = this;
    return new Batch(this.length, this.columns, this.objects, {
      marks,
      times,
      origin,
      weights,
      selected,
      kinds,
      stamps,
      ...meta,
    });
  }

  withColumn(name: string, column: Column): Batch {
    return new Batch(this.length, new Map(this.columns).set(name, column), this.objects, this);
  }

  /** Only the given rows, which are ascending, and every watermark. */
  select(rows: Uint32Array): Batch {
    if (rows.length === this.length) return this;
    return new Batch(rows.length, selectColumns(this.columns, rows), this.objects && selectValues(this.objects, rows), {
      marks: selectMarks(this.marks, rows),
      times: this.times && selectNumbers(this.times, rows),
      origin: this.origin && { ...this.origin, positions: selectNumbers(this.origin.positions, rows) },
      weights: this.weights && selectNumbers(this.weights, rows),
      selected: this.selected && selectColumns(this.selected, rows),
      kinds: this.kinds && selectKinds(this.kinds, rows),
      stamps: this.stamps && selectStamps(this.stamps, rows),
    });
  }
}

function selectColumns(columns: ReadonlyMap<string, Column>, rows: Uint32Array): Map<string, Column> {
  const selected = new Map<string, Column>();
  for (const [name, column] of columns) selected.set(name, selectColumn(column, rows));
  return selected;
}

export function selectStamps({ by, highestTimes, watermarks }: Stamps, rows: Uint32Array): Stamps {
  return { by, highestTimes: selectNumbers(highestTimes, rows), watermarks: selectNumbers(watermarks, rows) };
}

function ownField(object: unknown, name: string): unknown {
  const hasField = object !== undefined && object !== null && Object.hasOwn(object, name);
  return hasField ? (object as Record<string, unknown>)[name] : undefined;
}

/** Without a path, it takes the holders themselves. */
function fillHoles(values: unknown[], holders: readonly unknown[], path: string): void {
  for (let row = 0; row < values.length; row++) {
    if (values[row] === undefined) values[row] = path === '' ? holders[row] : valueAtPath(holders[row], path);
  }
}

function setField(records: Record<string, unknown>[], name: string, values: readonly unknown[]): void {
  for (let row = 0; row < records.length; row++) {
    const value = values[row];
    if (value === undefined) continue;
    // Assigning to `__proto__` would replace the prototype instead of making a field.
    if (name === '__proto__') records[row] = { ...records[row], [name]: value };
    else records[row]![name] = value;
  }
}
