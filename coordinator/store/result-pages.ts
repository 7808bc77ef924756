/** Results as their readers get them. Each page is encoded once for all of a coordinator's readers. */
import type { ResultChunk } from '../../shared/protocol/calls.js';

/** A reader that has paused holds one page, so this times the number of readers is what they can all hold. */
export const PAGE_BYTES_TARGET = 64 * 1024;
/** About what `seq`, `timestamp` and `subtask` add to a row. */
const ENVELOPE_BYTES = 64;
const CACHE_BYTES_MAX = 64 * 2 ** 20;
const PAGE_OVERHEAD_BYTES = 256;
const LF = 0x0a;

/** This shape is stored. */
export interface NumberedChunk extends ResultChunk {
  firstSeq: number;
}

/** Some rows of a chunk, and their bytes in its `lines`. Neither end is included. */
interface Span {
  row: number;
  endRow: number;
  at: number;
  endAt: number;
}

export class ResultPages {
  readonly #spans = new WeakMap<NumberedChunk, Span[]>();
  /** When the newer half is full, the older goes. A page that is read again moves to the newer. */
  #newer = new Map<Span, Buffer>();
  #older = new Map<Span, Buffer>();
  #newerBytes = 0;

  /** NDJSON from the row with this `seq` to the end of its page. The bytes are shared, and must not be changed. */
  from(chunk: NumberedChunk, seq: number): { bytes: Buffer; lastSeq: number } {
    if (!this.#spans.has(chunk)) this.#spans.set(chunk, spansOf(chunk));
    const row = seq - chunk.firstSeq;
    const span = this.#spans.get(chunk)!.find(({ endRow }) => row < endRow)!;
    const page = this.#newer.get(span) ?? this.#keep(span, this.#older.get(span) ?? encode(chunk, span));
    return { bytes: page.subarray(endOfLines(page, row - span.row)), lastSeq: chunk.firstSeq + span.endRow - 1 };
  }

  #keep(span: Span, page: Buffer): Buffer {
    if (this.#newerBytes + page.length > CACHE_BYTES_MAX / 2) {
      [this.#older, this.#newer] = [this.#newer, new Map<Span, Buffer>()];
      this.#newerBytes = 0;
    }
    this.#newer.set(span, page);
    this.#newerBytes += page.length + PAGE_OVERHEAD_BYTES;
    return page;
  }
}

/** Where the first so many lines end. */
export function endOfLines(bytes: Uint8Array, count: number): number {
  let end = 0;
  for (let line = 0; line < count; line++) end = bytes.indexOf(LF, end) + 1;
  return end;
}

function spansOf({ timestamps, lines }: ResultChunk): Span[] {
  const spans: Span[] = [];
  let span: Span = { row: 0, endRow: 0, at: 0, endAt: 0 };
  while (span.endRow < timestamps.length) {
    span.endRow++;
    span.endAt = lines.indexOf(LF, span.endAt) + 1;
    const bytes = span.endAt - span.at + (span.endRow - span.row) * ENVELOPE_BYTES;
    if (bytes < PAGE_BYTES_TARGET && span.endRow < timestamps.length) continue;
    spans.push(span);
    span = { ...span, row: span.endRow, at: span.endAt };
  }
  return spans;
}

function encode({ firstSeq, subtask, timestamps, lines }: NumberedChunk, span: Span): Buffer {
  const values = new TextDecoder().decode(lines.subarray(span.at, span.endAt)).split('\n');
  let text = '';
  for (let row = span.row; row < span.endRow; row++) {
    text += `{"seq":${firstSeq + row},"timestamp":${timestamps[row]},"subtask":${subtask},"value":${values[row - span.row]}}\n`;
  }
  return Buffer.from(text);
}
