/** The rows of one `results` sink. Invariant: a row gets its `seq` once, when it is durable, and keeps it. */
import type { ChunkId, ResultChunk } from '../../shared/protocol/calls.js';
import type { Storage } from '../../shared/storage/storage.js';
import { DurableLog, type LogState } from './durable-log.js';

/** Rows are also held in memory, so past this the oldest go, whatever `retain` says. */
const KEPT_BYTES_MAX = 512 * 2 ** 20;
const PAGE_BYTES_TARGET = 256 * 1024;
const CHUNK_OVERHEAD_BYTES = 128;

// These three shapes are stored.

interface Entry {
  id: ChunkId | null;
  chunk: ResultChunk;
}

interface NumberedChunk extends ResultChunk {
  firstSeq: number;
}

interface Base {
  lastSeq: number;
  chunks: NumberedChunk[];
  /** By subtask: the last chunk that it committed. */
  committed: [number, ChunkId][];
}

export interface ResultsPage {
  /** NDJSON. */
  text: string;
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
    while (this.chunks.length > 1 && (lastSeqOf(this.chunks[0]!) < this.firstSeq || this.bytes > KEPT_BYTES_MAX)) {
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

  async add(id: ChunkId | null, chunk: ResultChunk): Promise<void> {
    if (!this.#rows.has({ id, chunk })) await this.#log.append({ id, chunk });
  }

  /** The next few kept rows, of which there is at least one if `after` is below `lastSeq`. */
  read(after: number): ResultsPage {
    const { chunks, firstSeq } = this.#rows;
    const from = Math.max(after + 1, firstSeq);
    const page = { text: '', lastSeq: after };
    let index = chunks.findLastIndex((chunk) => lastSeqOf(chunk) < from) + 1;
    for (; index < chunks.length && page.text.length < PAGE_BYTES_TARGET; index++) addRows(page, chunks[index]!, from);
    return page;
  }

  settled(): Promise<void> {
    return this.#log.settled();
  }
}

function addRows(page: ResultsPage, { firstSeq, subtask, timestamps, lines }: NumberedChunk, from: number): void {
  const values = new TextDecoder().decode(lines).split('\n');
  for (let row = Math.max(0, from - firstSeq); row < timestamps.length; row++) {
    const seq = firstSeq + row;
    const missed = seq > page.lastSeq + 1 ? `,"missed":${seq - page.lastSeq - 1}` : '';
    page.text += `{"seq":${seq},"timestamp":${timestamps[row]},"subtask":${subtask},"value":${values[row]}${missed}}\n`;
    page.lastSeq = seq;
  }
}

function lastSeqOf(chunk: NumberedChunk): number {
  return chunk.firstSeq + chunk.timestamps.length - 1;
}

function sizeOf(chunk: ResultChunk): number {
  return chunk.lines.length + 9 * chunk.timestamps.length + CHUNK_OVERHEAD_BYTES;
}
