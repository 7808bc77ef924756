/**
 * Turns a stream of bytes into batches. The stream is one document (a file, a connection) or several (HTTP bodies).
 * Invariant: a broken line costs that line alone, and `position` stands just past the records that `next` has returned.
 */
import { BATCH_ROWS_MAX, BATCH_ROWS_TARGET, type PartitionId } from '../../../shared/batch/batch.js';
import { namesUtf8 } from '../../../shared/encodings.js';
import type { Decoded, StreamDecoder } from '../../contracts/format.js';
import { asBuffer, LF, lineEnd, nextLine, NO_BYTES } from './bytes.js';
import type { CsvLayout } from './csv/layout.js';
import { type Charset, NOT_UTF8, type Rewriter, Transcoder } from './encodings.js';
import { JsonSplitter } from './json/json-splitter.js';
import { LineBuffer, RECORD_BYTES_MAX } from './line-buffer.js';
import { addText, createReader, type DecoderOptions } from './readers.js';
import { type BatchBuilder, type More, type Outcome, Rows } from './record-reader.js';

const SAMPLE_LINES = 50;
const RAW_BYTES_SHOWN = 200;
/** A quote that is still open after so many lines with quotes in them is taken for a mistake. */
const QUOTED_LINES_MAX = 1000;
const MEASURED_RECORDS_MIN = 256;
const LINE_BREAK = Buffer.of(LF);

/** Plain data, for a source's position. */
export interface DecoderState {
  /** The number of the next line. */
  line: number;
  /** How many bytes of the current document are decoded, counted after any rewriting. */
  offset: number;
  /** The document is transcoded or is a JSON array, so `offset` is no place in it. */
  rewritten?: boolean;
  /** The rest of a line that was too long is still to be dropped. */
  dropping?: boolean;
  charset?: Charset;
  csv?: CsvLayout;
}

export function createDecoder(
  options: DecoderOptions,
  partition: PartitionId,
  state?: DecoderState,
): StreamDecoder<DecoderState> {
  return new Decoder(options, partition, state);
}

class Decoder implements StreamDecoder<DecoderState> {
  /** On average, in the last batch that had enough of them to tell. */
  bytesPerRecord: number | undefined;
  readonly #options: DecoderOptions;
  readonly #partition: PartitionId;
  readonly #restored: DecoderState | undefined;
  readonly #reader: ReturnType<typeof createReader>;
  readonly #buffer: LineBuffer;
  readonly #pushed: { bytes: Buffer; more: More }[] = [];
  #pushedBytes = 0;
  #hasBegun = false;
  #more: More = 'none';
  #rewriters: Rewriter[] = [];
  /** After `resume`: what was decoded before, and comes again. */
  #bytesToSkip = 0;
  #dropping = false;
  #hasWarned = false;
  /** Known once the document has ended. The line break that is then added lies beyond it. */
  #documentBytes = Infinity;

  constructor(options: DecoderOptions, partition: PartitionId, state: DecoderState | undefined) {
    this.#options = options;
    this.#partition = partition;
    this.#restored = state;
    this.#reader = createReader(options, state?.csv);
    this.#buffer = new LineBuffer(state?.line ?? 1);
  }

  get bufferedBytes(): number {
    return this.#pushedBytes + this.#buffer.unread;
  }

  get documentBytesMin(): number {
    const { offset, rewritten } = this.position();
    return rewritten ? 0 : offset;
  }

  resume(canSeek: boolean): number {
    const { offset = 0, rewritten, dropping = false, charset } = this.#restored ?? {};
    const seeks = canSeek && !rewritten && offset > 0;
    this.#startDocument(offset, offset === 0 || rewritten === true);
    if (seeks) this.#rewriters = [];
    else this.#bytesToSkip = offset;
    this.#more = 'maybe';
    this.#dropping = dropping;
    this.#buffer.charset ??= charset;
    return seeks ? offset : 0;
  }

  push(bytes: Uint8Array, moreIsReady = false): void {
    this.#pushed.push({ bytes: asBuffer(bytes), more: moreIsReady ? 'ready' : 'maybe' });
    this.#pushedBytes += bytes.length;
  }

  /** Ends the document, and so its last line. Another may follow, with the same header and rising line numbers. */
  end(): void {
    this.#pushed.push({ bytes: NO_BYTES, more: 'none' });
  }

  next(rowsWanted = BATCH_ROWS_TARGET): Decoded | undefined {
    for (;;) {
      const before = this.#buffer.offset;
      const decoded = this.#decode(Math.max(1, Math.min(rowsWanted, BATCH_ROWS_MAX)));
      if (decoded) return decoded;
      if (this.#buffer.offset === before && !this.#takePushed()) return undefined;
    }
  }

  position(): DecoderState {
    if (this.#restored && !this.#hasBegun) return this.#restored;
    const { line, offset, charset } = this.#buffer;
    const state: DecoderState = { line, offset: Math.min(offset, this.#documentBytes) };
    const rewritten = this.#rewriters.some((rewriter) => rewriter.rewrites);
    if (rewritten || (this.#bytesToSkip > 0 && this.#restored?.rewritten)) state.rewritten = true;
    if (this.#dropping) state.dropping = true;
    if (charset) state.charset = charset;
    const csv = this.#reader.layout ?? this.#restored?.csv;
    if (csv) state.csv = csv;
    return state;
  }

  /** The next file may bring a header of its own, or go on under the old one. */
  successorPosition(): DecoderState {
    const { csv } = this.position();
    return { line: 1, offset: 0, ...(csv && { csv: { ...csv, inherited: true } }) };
  }

  #startDocument(offset: number, mayFindGlue = true): void {
    const { type = 'json', encoding } = this.#options.format ?? {};
    this.#rewriters =
      type === 'json' ? [new Transcoder(encoding), new JsonSplitter(mayFindGlue)] : [new Transcoder(encoding)];
    this.#hasBegun = true;
    this.#buffer.restartAt(offset);
    this.#buffer.charset = namesUtf8(encoding) ? 'utf-8' : undefined;
    this.#bytesToSkip = 0;
    this.#documentBytes = Infinity;
  }

  #takePushed(): boolean {
    const piece = this.#pushed.shift();
    if (!piece) return false;
    this.#pushedBytes -= piece.bytes.length;
    if (this.#more === 'none') this.#startDocument(0);
    // A piece is judged knowing what follows it, so that a whole body is never taken for a stream that has paused.
    this.#more = piece.more === 'maybe' && this.#pushed.length > 0 ? 'ready' : piece.more;

    const isLast = piece.more === 'none';
    const bytes = this.#rewriters.reduce((given, rewriter) => rewriter.write(given, isLast), piece.bytes);
    const skipped = Math.min(this.#bytesToSkip, bytes.length);
    this.#bytesToSkip -= skipped;
    const buffer = this.#buffer;
    if (bytes.length > skipped) buffer.append(bytes.subarray(skipped));
    if (isLast) this.#documentBytes = buffer.offset + buffer.unread;
    if (isLast && (buffer.unread > 0 ? buffer.bytes.at(-1) !== LF : this.#dropping)) buffer.append(LINE_BREAK);
    return true;
  }

  #decode(rowsWanted: number): Decoded | undefined {
    const buffer = this.#buffer;
    if (this.#dropping) this.#dropping = !buffer.dropLine();
    if (!this.#dropping) buffer.skipZeros();
    if (this.#dropping || buffer.unread === 0) return undefined;
    buffer.findLines();
    if (buffer.linesEnd === buffer.at) return buffer.isOverfull ? this.#rejectLongLine() : undefined;
    if (!this.#settle()) return undefined;

    const capacity = Math.min(rowsWanted, this.#recordsExpected());
    const rows = new Rows(this.#partition, capacity);
    const builder = this.#reader.begin(capacity);
    const firstAt = buffer.at;
    while (!rows.isFull && buffer.at < buffer.linesEnd) {
      if (buffer.at >= buffer.limit) buffer.findValidLines();
      const before = buffer.at;
      // A document's first line may be a header.
      if (buffer.offset > 0) builder.scan(buffer, rows);
      if (rows.isFull) break;
      // A line that is read carefully slows its whole batch, so a scan that only ran out of checked lines goes on.
      if (buffer.at > before && buffer.at === buffer.limit) buffer.findLines();
      else if (!this.#readCarefully(builder, rows, buffer.at === firstAt)) break;
    }
    if (rows.count >= MEASURED_RECORDS_MIN) this.bytesPerRecord = (buffer.at - firstAt) / rows.count;
    return rows.isEmpty ? undefined : rows.finish(builder, buffer.bytes);
  }

  /** A generous guess, so that a batch's arrays are not much longer than it. If it is too low, another batch follows. */
  #recordsExpected(): number {
    const { unread } = this.#buffer;
    const guess = MEASURED_RECORDS_MIN + Math.ceil((1.125 * unread) / (this.bytesPerRecord ?? 1));
    return Math.min(guess, Math.ceil(unread / Math.max(2, this.#reader.recordBytesMin ?? 0)));
  }

  /** Whether records can be read now. It moves past a title and a header. */
  #settle(): boolean {
    if (!this.#reader.settle) return true;
    const buffer = this.#buffer;
    const sample = (): string[] => buffer.peekLines(SAMPLE_LINES);
    const hasAllItGets = buffer.isOverfull || (!this.#reader.layout && sample().length === SAMPLE_LINES);
    const lines = this.#reader.settle(sample, hasAllItGets ? 'none' : this.#more);
    for (let line = 0; line < (lines ?? 0); line++) {
      buffer.findValidLines();
      buffer.skipLine();
    }
    return lines === 0;
  }

  #rejectLongLine(): Decoded {
    const { bytes, at, line } = this.#buffer;
    const rows = new Rows(this.#partition, 1);
    const raw = `${bytes.toString('utf8', at, at + RAW_BYTES_SHOWN)}…`;
    rows.reject(raw, `the line is longer than the limit of ${RECORD_BYTES_MAX / 1024 ** 2} MiB`, line);
    this.#dropping = true;
    return rows.finish(this.#reader.begin(0), NO_BYTES);
  }

  /** Reads one record, however odd. Returns false if its end has not come yet. */
  #readCarefully(builder: BatchBuilder, rows: Rows, isFirst: boolean): boolean {
    const buffer = this.#buffer;
    if (buffer.skipZeros()) return true;
    const { bytes, at, line, linesEnd } = buffer;
    const firstEnd = lineEnd(bytes, at);
    const firstLine = buffer.textUntil(firstEnd);
    const outcome: Outcome = firstLine === undefined ? { reason: NOT_UTF8 } : addText(builder, firstLine, rows.count);

    if (typeof outcome === 'object' && firstLine !== undefined && this.#readFirstOfLine(builder, rows, firstEnd))
      return true;

    let text = firstLine;
    for (let end = firstEnd, tries = 0; outcome === 'unfinished' && tries < QUOTED_LINES_MAX; tries++) {
      const from = nextLine(bytes, end);
      const awaited = this.#reader.awaitedByte?.(text!);
      const found = awaited === undefined ? 0 : bytes.subarray(from, linesEnd).indexOf(awaited);
      if (found < 0 || from >= linesEnd) {
        // Only at the start of a batch do the lines reach as far as a record may.
        if (!isFirst || this.#quoteMayClose(firstEnd)) return false;
        break;
      }
      end = lineEnd(bytes, from + found);
      text = buffer.textUntil(end);
      const joined = text === undefined ? undefined : addText(builder, text, rows.count);
      if (joined === 'unfinished') continue;
      if (joined !== 'added') break;
      rows.note(joined, text!, line);
      this.#warnOnce(rows, this.#reader.doubtOfJoined?.(text!), line);
      buffer.skipThrough(end);
      return true;
    }
    rows.note(outcome, firstLine ?? bytes.toString('utf8', at, firstEnd), line);
    buffer.skipLine();
    return true;
  }

  /** Reads the first of several records on a line, if it has several. They share its number, and show it whole. */
  #readFirstOfLine(builder: BatchBuilder, rows: Rows, end: number): boolean {
    const buffer = this.#buffer;
    const length = this.#reader.secondRecordAt?.(buffer.bytes.subarray(buffer.at, end));
    const text = length === undefined ? undefined : buffer.textUntil(buffer.at + length);
    if (text === undefined || addText(builder, text, rows.count) !== 'added') return false;
    rows.note('added', buffer.textUntil(end)!, buffer.line);
    buffer.at += length!;
    return true;
  }

  #warnOnce(rows: Rows, doubt: string | undefined, line: number): void {
    if (doubt === undefined || this.#hasWarned) return;
    this.#hasWarned = true;
    const partition = typeof this.#partition === 'number' ? `partition ${this.#partition}` : this.#partition;
    rows.warning = `On line ${line} of ${partition}, ${doubt}.`;
  }

  /** On a live stream, one stray quote must not hold up the whole records behind it. */
  #quoteMayClose(firstEnd: number): boolean {
    const buffer = this.#buffer;
    if (this.#more === 'none' || buffer.isOverfull) return false;
    if (this.#more === 'ready' || this.#pushed.length > 0) return true;
    return !buffer
      .peekLines(SAMPLE_LINES, nextLine(buffer.bytes, firstEnd))
      .some((line) => this.#reader.isWholeRecord?.(line));
  }
}
