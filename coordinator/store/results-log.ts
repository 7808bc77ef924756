/** The rows of one `results` sink. Invariant: a row gets its `seq` once, when it is durable, and keeps it. */
import { type ChunkId, type ResultChunk, RESULTS_BYTES_MAX } from '../../shared/protocol/calls.js';
import type { Storage } from '../../shared/storage/storage.js';
import { DurableLog, type LogState } from './durable-log.js';
import { endOfLines, type NumberedChunk, PAGE_BYTES_TARGET, type ResultPages } from './result-pages.js';

/** Rows are also held in memory, so past this the oldest go, whatever `retain` says. */
const CHUNK_OVERHEAD_BYTES = 128;

// These two shapes are stored.

interface Entry {
  id: ChunkId | null;
  chunk: ResultChunk;
}

interface Base {
  lastSeq: number;
  chunks: NumberedChunk[];
  /** By subtask: the last chunk that it committed. */
  committed: [number, ChunkId][];
}

export interface ResultsPage {
  /** Together they are NDJSON. Other readers have the same bytes. */
  pieces: Buffer[];
  lastSeq: number;
}

class Rows implements LogState<Entry, void, Base> {
  lastSeq = 0;
  chunks: NumberedChunk[] = [];
  bytes = 0;
  #committed = new Map<number, ChunkId>();
  readonly #retain: number;

  constructor(retain: number) {
    this.#retain = retain;
  }

  get firstSeq(): number {
    return Math.max(this.lastSeq - this.#retain + 1, this.chunks[0]?.firstSeq ?? 1);
  }

  has({ id, chunk }: Entry): boolean {
    const last = this.#committed.get(chunk.subtask);
    return id !== null && last !== undefined && (id.checkpointId - last.checkpointId || id.part - last.part) <= 0;
  }

  apply(entry: Entry): void {
    if (this.has(entry)) return;
    const { id, chunk } = entry;
    if (id) this.#committed.set(chunk.subtask, id);
    this.chunks.push({ ...chunk, firstSeq: this.lastSeq + chunk.skipped + 1 });
    this.lastSeq += chunk.skipped + chunk.timestamps.length;
    this.bytes += sizeOf(chunk);
    while (this.chunks.length > 1 && (lastSeqOf(this.chunks[0]!) < this.firstSeq || this.bytes > RESULTS_BYTES_MAX)) {
      this.bytes -= sizeOf(this.chunks.shift()!);
    }
  }

  save(): Base {
    return { lastSeq: this.lastSeq, chunks: this.chunks, committed: [...this.#committed] };
  }

  load({ lastSeq, chunks, committed }: Base): void {
    this.lastSeq = lastSeq;
    this.chunks = chunks;
    this.bytes = chunks.reduce((sum, chunk) => sum + sizeOf(chunk), 0);
    this.#committed = new Map(committed);
  }
}

export class ResultsLog {
  readonly #rows: Rows;
  readonly #log: DurableLog<Entry, void, Base>;

  private constructor(storage: Storage, folder: string, retain: number) {
    this.#rows = new Rows(retain);
    this.#log = new DurableLog(storage, folder, 'results-log', this.#rows);
  }

  static async open(storage: Storage, folder: string, retain: number, knownEnd = 0): Promise<ResultsLog> {
    const log = new ResultsLog(storage, folder, retain);
    await log.#log.load(knownEnd);
    return log;
  }

  get end(): number {
    return this.#log.end;
  }

  get lastSeq(): number {
    return this.#rows.lastSeq;
  }

  get bytes(): number {
    return this.#rows.bytes;
  }

  /** How many rows it has had that it no longer keeps. */
  get forgotten(): number {
    const { chunks, firstSeq, lastSeq } = this.#rows;
    return chunks.reduce((left, chunk) => left - (lastSeqOf(chunk) - Math.max(firstSeq, chunk.firstSeq) + 1), lastSeq);
  }

  async add(id: ChunkId | null, chunk: ResultChunk): Promise<void> {
    if (!this.#rows.has({ id, chunk })) await this.#log.append({ id, chunk });
  }

  /** The next few kept rows, of which there is at least one if `after` is below `lastSeq`. */
  read(after: number, pages: ResultPages): ResultsPage {
    const { chunks, firstSeq } = this.#rows;
    const read: ResultsPage = { pieces: [], lastSeq: after };
    // A full page goes alone, so that it need not be copied.
    for (let bytes = 0; read.lastSeq < this.lastSeq && bytes < PAGE_BYTES_TARGET / 2;) {
      const wanted = Math.max(read.lastSeq + 1, firstSeq);
      const chunk = chunks[firstReaching(chunks, wanted)]!;
      const seq = Math.max(wanted, chunk.firstSeq);
      const page = pages.from(chunk, seq);
      read.pieces.push(...withMissed(page.bytes, seq - read.lastSeq - 1));
      read.lastSeq = page.lastSeq;
      bytes += page.bytes.length;
    }
    return read;
  }

  /** Every kept row, as a line of plain JSON. */
  kept(): { lines: Uint8Array; rows: number }[] {
    const { chunks, firstSeq } = this.#rows;
    return chunks.map(({ firstSeq: ofChunk, timestamps, lines }) => {
      const gone = Math.max(0, firstSeq - ofChunk);
      return { lines: lines.subarray(endOfLines(lines, gone)), rows: timestamps.length - gone };
    });
  }

  settled(): Promise<void> {
    return this.#log.settled();
  }
}

/** The first chunk that ends at this `seq` or later. */
function firstReaching(chunks: readonly NumberedChunk[], seq: number): number {
  let [low, high] = [0, chunks.length - 1];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (lastSeqOf(chunks[middle]!) < seq) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** What a reader has missed is its own, so it goes between the shared bytes, before the first row's closing brace. */
function withMissed(rows: Buffer, missed: number): Buffer[] {
  if (missed === 0) return [rows];
  const brace = endOfLines(rows, 1) - 2;
  return [rows.subarray(0, brace), Buffer.from(`,"missed":${missed}`), rows.subarray(brace)];
}

function lastSeqOf(chunk: NumberedChunk): number {
  return chunk.firstSeq + chunk.timestamps.length - 1;
}

function sizeOf(chunk: ResultChunk): number {
  return chunk.lines.length + 9 * chunk.timestamps.length + CHUNK_OVERHEAD_BYTES;
}
