/** What the decoder needs of a format: a fast scanner for the usual lines, and a careful reader for any other. */
import { Batch, type PartitionId } from '../../../shared/batch/batch.js';
import type { Column } from '../../../shared/batch/column.js';
import { type Rejection, type RowFailure, setAside } from '../../../shared/batch/rejection.js';
import type { FormatSpec } from '../../../shared/job/formats/formats.js';
import type { Decoded } from '../../contracts/format.js';

export type TextFormatSpec = FormatSpec<'csv' | 'json' | 'text'>;

/** `bytes[at .. limit)` is valid UTF-8 and ends with a line break, so a scanner needs no other bounds check. */
export interface Cursor {
  bytes: Buffer;
  at: number;
  limit: number;
  /** The position of the line at `at`. */
  line: number;
}

/** `unfinished`: a quoted field is still open at the end of the text. */
export type Outcome = 'added' | 'skipped' | 'unfinished' | { reason: string };

export interface Fields {
  columns: Map<string, Column>;
  objects?: readonly unknown[];
  failures?: RowFailure[];
}

/** Collects the fields of one batch. */
export interface BatchBuilder {
  /** Adds lines until `rows` is full, or up to the first line that it does not take. */
  scan(cursor: Cursor, rows: Rows): void;
  /** Reads the text, which is not blank, as one record. */
  add(text: string, row: number): Outcome;
  finish(bytes: Buffer, count: number): Fields;
}

export interface RecordReader {
  /**
   * Learns what it can from the first lines. Returns how many of them are no records, or undefined to wait for more.
   * `more` says whether more lines are on their way, may come at some time, or cannot come.
   */
  settle?(sample: () => string[], more: More): number | undefined;
  begin(capacity: number): BatchBuilder;
  /** Whether a line, taken alone, is a whole record. */
  isWholeRecord?(line: string): boolean;
  /** For a text that is `unfinished`: the byte that a line must have to finish it, if not any line may. */
  awaitedByte?(text: string): number | undefined;
  /** For a record of several lines: why they may have been meant as records of their own, if they may. */
  doubtOfJoined?(text: string): string | undefined;
  /** For a line that was rejected: where a second record starts in it, if one does. */
  secondRecordAt?(line: Buffer): number | undefined;
  /** No record is shorter, so that wide ones get no larger arrays than they can fill. */
  readonly recordBytesMin?: number;
}

export type More = 'ready' | 'maybe' | 'none';

/** Where each record of a batch came from, and which were turned away. */
export class Rows {
  count = 0;
  /** `count` may rise this far. Each rejection takes a place too. */
  countMax: number;
  /** Ascending. */
  readonly positions: Float64Array;
  /** Where each scanned record starts and ends in the cursor's bytes. */
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  /** What the user should know of these records. */
  warning: string | undefined;
  readonly #partition: PartitionId;
  readonly #texts = new Map<number, string>();
  readonly #rejected: Rejection[] = [];

  constructor(partition: PartitionId, capacity: number) {
    this.#partition = partition;
    this.countMax = capacity;
    const memory = new ArrayBuffer(capacity * 16);
    this.positions = new Float64Array(memory, 0, capacity);
    this.starts = new Int32Array(memory, capacity * 8, capacity);
    this.ends = new Int32Array(memory, capacity * 12, capacity);
  }

  get isFull(): boolean {
    return this.count >= this.countMax;
  }

  get isEmpty(): boolean {
    return this.count === 0 && this.#rejected.length === 0;
  }

  /** Notes what `BatchBuilder.add` made of a text. */
  note(outcome: Outcome, text: string, position: number): void {
    if (outcome === 'added') {
      this.#texts.set(this.count, text);
      this.positions[this.count++] = position;
    } else if (outcome !== 'skipped') {
      this.reject(text, outcome === 'unfinished' ? 'a quote is never closed' : outcome.reason, position);
    }
  }

  reject(raw: string, reason: string, position: number): void {
    this.#rejected.push({ raw, reason, partition: this.#partition, position });
    this.countMax--;
  }

  finish(builder: BatchBuilder, bytes: Buffer): Decoded {
    const { columns, objects, failures = [] } = builder.finish(bytes, this.count);
    const rawAt = (position: number): string => {
      const row = this.#rowAt(position);
      return this.#texts.get(row) ?? bytes.toString('utf8', this.starts[row], this.ends[row]);
    };
    const origin = { partition: this.#partition, positions: this.positions.subarray(0, this.count), rawAt };
    const { kept, rejected } = setAside(new Batch(this.count, columns, objects, { origin }), failures);
    const all = [...this.#rejected, ...rejected].sort((a, b) => a.position! - b.position!);
    return { batch: kept, rejected: all, warning: this.warning };
  }

  #rowAt(position: number): number {
    let low = 0;
    for (let high = this.count - 1; low < high;) {
      const middle = (low + high) >> 1;
      if (this.positions[middle]! < position) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
