/**
 * Reads one file as a stream for the runtime, which polls and never waits, while a loop of its own keeps a piece ahead.
 * Invariant: the file mark and the decoder change together, and only when all that was decoded has been polled.
 */
import type { StrandlineError } from '../../../shared/errors.js';
import type { FileAccess } from '../../contracts/context.js';
import type { FormatWith, Projection, StreamDecoder } from '../../contracts/format.js';
import type { PartitionReader, Polled } from '../../contracts/source.js';
import type { Pace } from '../pace.js';
import { ChangeGuard } from './change-guard.js';
import { DataFile, fileChanged } from './data-file.js';
import type { Excerpt, FileMark } from './fingerprint.js';
import { explainFileError, resolvePath } from './paths.js';

/** Pieces follow the rows that are wanted, so that a glance at each of many files reads little. */
const PIECE_BYTES_PER_ROW = 64;
const PIECE_BYTES_MIN = 16 * 1024;
const PIECE_BYTES_MAX = 2 * 1024 * 1024;
/** One piece of each of a subtask's open files takes no more than this. */
const ALL_PIECES_BYTES_MAX = 32 * 1024 * 1024;

/** Plain data, which is stored in checkpoints. */
export interface FilePosition {
  /** Absent until a file has been opened. */
  file?: FileMark | undefined;
  /** The last bytes before the position, or the file's last if the position is no place in it. Format 1 has none. */
  excerpt?: Excerpt | undefined;
  /** The format's own position. */
  decoder?: unknown;
}

export interface ReaderSetup {
  name: string;
  access: FileAccess;
  projection: Projection;
  pace: Pace;
  /** The subtask's readers that are open. */
  readers: Set<PartitionReader>;
  wake: () => void;
  warn: (sentence: string) => void;
}

/** Thrown inside the reading loop, to unwind it. */
const CLOSED = new Error('The reader was closed.');

export class FileReader implements PartitionReader<FilePosition> {
  protected readonly setup: ReaderSetup;
  protected mark: FileMark | undefined;
  protected decoder: StreamDecoder;
  readonly #format: FormatWith<'readStream'>;
  #file: DataFile | undefined;
  #excerpt: Excerpt | undefined;
  #pieceBytes = 0;
  #status: Exclude<Polled, object> = 'pending';
  #failure: StrandlineError | undefined;
  #isClosed = false;
  /** A poll has found the decoder with nothing to give, and it has had nothing since. */
  #isDrained = true;
  #onChange: (() => void) | undefined;

  constructor(setup: ReaderSetup, format: FormatWith<'readStream'>, position: FilePosition | undefined) {
    this.setup = setup;
    setup.readers.add(this);
    this.mark = position?.file;
    this.#excerpt = position?.excerpt;
    this.#format = format;
    this.decoder = format.readStream(setup.projection, setup.name, position?.decoder);
  }

  poll(rowsWanted: number): Polled {
    const { pace, readers, wake } = this.setup;
    const isFirst = this.#pieceBytes === 0;
    const shareBytes = Math.floor(ALL_PIECES_BYTES_MAX / readers.size);
    const wantedBytes = rowsWanted * pieceBytesPerRow(this.decoder.bytesPerRecord);
    this.#pieceBytes = Math.max(Math.floor(Math.min(wantedBytes, shareBytes, PIECE_BYTES_MAX)), PIECE_BYTES_MIN);
    if (isFirst) this.read().catch((error: unknown) => this.#fail(error));
    if (this.#failure) throw this.#failure;
    if (this.#isDrained) return this.#status;

    const allowed = pace.allowance(rowsWanted, wake);
    if (allowed === 0) return 'pending';
    const decoded = this.decoder.next(allowed);
    if (decoded) pace.spend(decoded.batch.length + decoded.rejected.length);
    else this.#isDrained = true;
    this.#onChange?.();
    return decoded ?? this.#status;
  }

  position(): FilePosition {
    this.#noteExcerpt();
    return { file: this.mark, excerpt: this.#excerpt, decoder: this.decoder.position() };
  }

  close(): void {
    this.#isClosed = true;
    this.#noteExcerpt();
    this.setup.readers.delete(this);
    this.#onChange?.();
  }

  /** The reading loop. */
  protected async read(): Promise<void> {
    const { access, name, warn } = this.setup;
    const file = await DataFile.open(await resolvePath(access, name));
    try {
      const isSame = !this.mark || ((await this.isSameFile(file)) && (await this.#isPackedAlike(file)));
      if (!isSame) throw fileChanged(name);
      const end = await file.endExcerpt();
      this.#excerpt ??= end;
      await this.readRest(file, new ChangeGuard(file, end, name, warn));
      await this.endDocument('ended');
    } finally {
      await file.close();
    }
  }

  /** Judged by content, since a copy on another machine will do. */
  protected async isSameFile(file: DataFile): Promise<boolean> {
    const isLongEnough = file.isPacked || file.stats.size >= this.decoder.documentBytesMin;
    return isLongEnough && (await file.holds(this.mark!, this.position().excerpt));
  }

  /** Packed data ends with a checksum of all that it holds. */
  async #isPackedAlike(file: DataFile): Promise<boolean> {
    return !file.isPacked || !this.#excerpt || (await file.has(this.#excerpt));
  }

  /** Passes the rest of the file to the decoder. The last piece waits for the caller to end the document. */
  protected async readRest(file: DataFile, guard?: ChangeGuard): Promise<void> {
    this.begin(file);
    // A change is also what explains an error in unpacking.
    const next = (): Promise<Buffer | undefined> => this.readPiece(file).finally(() => guard?.check());
    for (let bytes = await next(); bytes; bytes = await next()) {
      if (file.isAtEnd) return this.decoder.push(bytes, true);
      await this.feed(bytes);
    }
  }

  /** Makes ready to read the file from the current position. */
  protected begin(file: DataFile): void {
    file.refuseUnlessText(this.setup.name);
    this.mark = file.mark;
    this.#file = file;
    this.#restartDecoder(this.decoder.position());
    file.seek(this.decoder.resume(!file.isPacked));
  }

  /** Makes ready for a file that takes this one's place. */
  protected forgetFile(): void {
    this.mark = this.#file = this.#excerpt = undefined;
    this.#restartDecoder(this.decoder.successorPosition());
  }

  #restartDecoder(position: unknown): void {
    this.decoder = this.#format.readStream(this.setup.projection, this.setup.name, position);
  }

  protected readPiece(file: DataFile): Promise<Buffer | undefined> {
    return file.read(this.#pieceBytes);
  }

  /** Resolves when the next piece should be read, which is while about one is still to be decoded. */
  protected async feed(bytes: Buffer, moreIsReady = true): Promise<void> {
    this.decoder.push(bytes, moreIsReady);
    this.#announce('pending');
    await this.until(() => this.#isDrained || this.decoder.bufferedBytes <= this.#pieceBytes);
  }

  protected async endDocument(then: 'pending' | 'ended' = 'pending'): Promise<void> {
    this.decoder.end();
    this.#announce(then);
    await this.drained();
  }

  protected async drained(): Promise<void> {
    await this.until(() => this.#isDrained);
    this.#noteExcerpt();
  }

  /** What `poll` says once there is nothing to decode. */
  protected report(status: Exclude<Polled, object>): void {
    const isNews = status !== this.#status;
    this.#status = status;
    if (isNews && !this.#isClosed) this.setup.wake();
  }

  /** The condition is looked at after each poll, and each `recheck`. Closing ends the wait, and the loop with it. */
  protected async until(isMet: () => boolean): Promise<void> {
    while (!this.#isClosed && !isMet()) await new Promise<void>((resolve) => (this.#onChange = resolve));
    if (this.#isClosed) throw CLOSED;
  }

  protected recheck(): void {
    this.#onChange?.();
  }

  #noteExcerpt(): void {
    this.#excerpt = this.#file?.excerptBefore(this.decoder.documentBytesMin) ?? this.#excerpt;
  }

  #announce(then: 'pending' | 'ended'): void {
    this.#status = then;
    this.#isDrained = false;
    if (!this.#isClosed) this.setup.wake();
  }

  #fail(error: unknown): void {
    if (this.#isClosed) return;
    this.#failure = explainFileError(error, 'read', this.setup.name);
    this.setup.wake();
  }
}

/** Just under a whole number of batches: a few records more would make a batch of their own, at the cost of a full one. */
function pieceBytesPerRow(bytesPerRecord = PIECE_BYTES_PER_ROW): number {
  return 0.98 * bytesPerRecord * Math.max(1, Math.floor(PIECE_BYTES_PER_ROW / bytesPerRecord));
}
