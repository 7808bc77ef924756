/** One open file, read in pieces, and unpacked if it is gzip. It can be recognised again after a restart or a rename. */
import type { Stats } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { pipeline, Readable } from 'node:stream';
import { constants, createGunzip, gunzipSync } from 'node:zlib';
import { StrandlineError } from '../../../shared/errors.js';
import { LF, NO_BYTES } from '../../formats/text/bytes.js';
import { type Excerpt, EXCERPT_BYTES, excerptOf, type FileMark, hashOf, markOf } from './fingerprint.js';

const HEAD_BYTES = 1024;
/** Enough to unpack a head from. A file no larger than this takes a single read. */
const START_BYTES = 4096;
/** Small, since an open gzip file holds several of each. */
const PACKED_PIECE_BYTES = 32 * 1024;
const UNPACKED_PIECE_BYTES = 128 * 1024;
/** A decoder is seldom further behind the reading than this. */
const RECENT_PIECES_MAX = 3;

/** By their first bytes in hex: files that people mistake for data, and what to do with each. */
const NOT_TEXT: [start: RegExp, advice: string][] = [
  [/^504b0304/, 'is a zip archive or an Excel workbook. Unpack it, or save it as CSV'],
  [/^d0cf11e0/, 'is an Excel workbook. Save it as CSV'],
  [/^5041523115/, 'is a Parquet file. Export it as CSV or JSON lines'],
  [/^28b52ffd|^fd377a58|^425a683.3141/, 'is packed with zstd, xz or bzip2. Unpack it, or use gzip'],
];

export function fileChanged(name: string): StrandlineError {
  const message = `${name} has changed since the job began to read it. Put the old file back, or start the job afresh.`;
  return new StrandlineError('FILE_CHANGED', message, { fatal: true });
}

export class DataFile {
  readonly path: string;
  /** As of the last `refresh`, as are the head and `isPacked`. */
  stats!: Stats;
  isPacked = false;
  readonly #handle: FileHandle;
  #start = NO_BYTES;
  #head = NO_BYTES;
  /** By length. A new file is compared with every other. */
  readonly #headHashes = new Map<number, string>();
  #offset = 0;
  #recent: { offset: number; bytes: Buffer }[] = [];
  #unpacked: AsyncIterator<Buffer, undefined> | undefined;

  private constructor(path: string, handle: FileHandle) {
    this.path = path;
    this.#handle = handle;
  }

  static async open(path: string): Promise<DataFile> {
    const file = new DataFile(path, await open(path, 'r'));
    try {
      await file.refresh();
      return file;
    } catch (error) {
      await file.close();
      throw error;
    }
  }

  get mark(): FileMark {
    return markOf(this.stats, this.#head);
  }

  /** It is packed, and too little of it is there yet to unpack its head. */
  get hasPartialHead(): boolean {
    if (!this.isPacked || this.#head.length === HEAD_BYTES) return false;
    // gzip ends with the length of what it holds.
    return (
      this.#start.length < 4 ||
      this.#head.length === 0 ||
      this.#start.readUInt32LE(this.#start.length - 4) !== this.#head.length
    );
  }

  get startExcerpt(): Excerpt {
    return excerptOf(this.#start.subarray(0, EXCERPT_BYTES), 0);
  }

  async endExcerpt(): Promise<Excerpt> {
    if (this.#start.length === this.stats.size) return excerptOf(this.#start, 0);
    const offset = Math.max(0, this.stats.size - EXCERPT_BYTES);
    return excerptOf(await this.readAt(offset, EXCERPT_BYTES), offset);
  }

  /** From the pieces that were read last, if one of them reaches there. With `Infinity`, the very last bytes read. */
  excerptBefore(end: number): Excerpt | undefined {
    const piece = this.#recent.findLast(({ offset }) => offset < end);
    return piece && excerptOf(piece.bytes.subarray(0, end - piece.offset), piece.offset);
  }

  /** Whether those bytes are on disk now. */
  async has({ offset, length, hash }: Excerpt): Promise<boolean> {
    const { buffer, bytesRead } = await this.#handle.read(Buffer.alloc(length), 0, length, offset);
    return hashOf(buffer.subarray(0, bytesRead)) === hash;
  }

  /** Whether it has the content of a file that was not packed. If this one is, only the head can be compared. */
  async holds(mark: FileMark, excerpt: Excerpt | undefined): Promise<boolean> {
    return this.startsLike(mark) && (!excerpt || this.isPacked || (await this.has(excerpt)));
  }

  /** It leaves `stats` as they are. */
  statNow(): Promise<Stats> {
    return this.#handle.stat();
  }

  /** It has become shorter than what was read of it. */
  get isCutShort(): boolean {
    return this.stats.size < this.#offset;
  }

  /** `read` is known to have nothing more. */
  get isAtEnd(): boolean {
    return !this.isPacked && this.#offset >= this.stats.size;
  }

  startsLike({ headBytes, headHash }: FileMark): boolean {
    if (!this.#headHashes.has(headBytes)) this.#headHashes.set(headBytes, hashOf(this.#head.subarray(0, headBytes)));
    return this.#headHashes.get(headBytes) === headHash;
  }

  async refresh(): Promise<void> {
    this.stats = await this.#handle.stat();
    const start = (this.#start = await this.readAt(0, START_BYTES));
    this.isPacked = start[0] === 0x1f && start[1] === 0x8b;
    const text = this.isPacked ? gunzipSync(start, { finishFlush: constants.Z_SYNC_FLUSH }) : start;
    this.#head = Buffer.from(text.subarray(0, HEAD_BYTES));
    this.#headHashes.clear();
  }

  refuseUnlessText(name: string): void {
    const start = this.#head.toString('hex', 0, 8);
    const advice = NOT_TEXT.find(([shape]) => shape.test(start))?.[1];
    if (advice) throw new StrandlineError('FILE_NOT_TEXT', `${name} ${advice}.`, { fatal: true });
  }

  /** Before the first `read`, and only if it is not packed. */
  seek(offset: number): void {
    this.#offset = offset;
    this.#recent = [];
  }

  /** Up to `size` bytes, unless it is packed; undefined at the end that the last `refresh` saw. */
  async read(size: number): Promise<Buffer | undefined> {
    if (this.isPacked) {
      this.#unpacked ??= this.#unpack();
      return (await this.#unpacked.next()).value;
    }
    const isSmall = this.#start.length === this.stats.size;
    let bytes = isSmall ? this.#start.subarray(this.#offset) : await this.readAt(this.#offset, size);
    // A piece that ends with a line need not be copied and joined to the next.
    if (bytes.length === size) bytes = bytes.subarray(0, bytes.lastIndexOf(LF) + 1 || size);
    if (bytes.length > 0) this.#recent = [...this.#recent, { offset: this.#offset, bytes }].slice(-RECENT_PIECES_MAX);
    this.#offset += bytes.length;
    return bytes.length > 0 ? bytes : undefined;
  }

  async close(): Promise<void> {
    this.#recent = [];
    await this.#unpacked?.return?.();
    await this.#handle.close();
  }

  /** As it is on disk, up to the end that the last `refresh` saw. */
  async readAt(offset: number, sizeMax: number): Promise<Buffer> {
    const bytes = Buffer.allocUnsafeSlow(Math.max(0, Math.min(sizeMax, this.stats.size - offset)));
    if (bytes.length === 0) return bytes;
    const { bytesRead } = await this.#handle.read(bytes, 0, bytes.length, offset);
    return bytes.subarray(0, bytesRead);
  }

  async *#packedPieces(): AsyncGenerator<Buffer> {
    for (let offset = 0; ;) {
      const bytes = await this.readAt(offset, PACKED_PIECE_BYTES);
      if (bytes.length === 0) return;
      offset += bytes.length;
      yield bytes;
    }
  }

  #unpack(): AsyncIterator<Buffer, undefined> {
    const packed = Readable.from(this.#packedPieces(), { highWaterMark: 1 });
    // Errors reach the reader through the iterator.
    const unpacked = pipeline(packed, createGunzip({ chunkSize: UNPACKED_PIECE_BYTES }), () => {});
    return unpacked[Symbol.asyncIterator]() as AsyncIterator<Buffer, undefined>;
  }
}
