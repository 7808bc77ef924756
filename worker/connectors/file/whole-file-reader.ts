/**
 * Reads one file in a format that needs random access, a batch ahead of the runtime.
 * Invariant: the position is that of the last batch polled, not of the one that waits.
 */
import { StrandlineError } from '../../../shared/errors.js';
import type { Decoded, FileDecoder, FormatWith } from '../../contracts/format.js';
import type { PartitionReader, Polled } from '../../contracts/source.js';
import { ChangeGuard } from './change-guard.js';
import { DataFile, fileChanged } from './data-file.js';
import type { FilePosition, ReaderSetup } from './file-reader.js';
import type { Excerpt } from './fingerprint.js';
import { explainFileError, resolvePath } from './paths.js';

/** Plain data, which is stored in checkpoints. */
interface WholeFilePosition extends FilePosition {
  /** Such a file cannot be appended to, so one of another size is another file. */
  size?: number | undefined;
}

export class WholeFileReader implements PartitionReader<WholeFilePosition> {
  readonly #setup: ReaderSetup;
  readonly #format: FormatWith<'readFile'>;
  #position: WholeFilePosition;
  #file: DataFile | undefined;
  #end: Excerpt | undefined;
  #decoder: FileDecoder | undefined;
  #ahead: { polled: Decoded | 'ended'; position: WholeFilePosition } | undefined;
  #reading: Promise<void> | undefined;
  #failure: StrandlineError | undefined;
  #isClosed = false;

  constructor(setup: ReaderSetup, format: FormatWith<'readFile'>, position: WholeFilePosition | undefined) {
    this.#setup = setup;
    this.#format = format;
    this.#position = position ?? {};
  }

  poll(rowsWanted: number): Polled {
    if (this.#failure) throw this.#failure;
    if (this.#reading) return 'pending';
    const { pace, wake } = this.#setup;
    const { polled = 'pending', position = this.#position } = this.#ahead ?? {};
    this.#position = position;
    if (polled === 'ended') return polled;

    this.#ahead = undefined;
    if (polled !== 'pending') pace.spend(polled.batch.length + polled.rejected.length);
    const allowed = pace.allowance(rowsWanted, wake);
    if (allowed > 0) this.#reading = this.#readAhead(allowed);
    return polled;
  }

  position(): WholeFilePosition {
    return this.#position;
  }

  close(): void {
    this.#isClosed = true;
    // A file that was only read loses nothing if closing fails.
    Promise.resolve(this.#reading)
      .then(() => this.#file?.close())
      .catch(() => {});
  }

  async #readAhead(rows: number): Promise<void> {
    const { access, name, wake } = this.#setup;
    try {
      const file = (this.#file ??= await DataFile.open(await resolvePath(access, name)));
      const decoder = (this.#decoder ??= await this.#begin(file));
      const polled = (await decoder.next(rows)) ?? 'ended';
      this.#ahead = {
        polled,
        position: { file: file.mark, size: file.stats.size, excerpt: this.#end, decoder: decoder.position() },
      };
    } catch (error) {
      this.#failure = explainFileError(error, 'read', name);
    }
    this.#reading = undefined;
    if (!this.#isClosed) wake();
  }

  async #begin(file: DataFile): Promise<FileDecoder> {
    const { name, projection, warn } = this.#setup;
    const { file: mark, size, excerpt, decoder } = this.#position;
    if (mark && !(file.stats.size === size && (await file.holds(mark, excerpt)))) throw fileChanged(name);
    if (file.isPacked) {
      const message = `${name} is packed with gzip, and its format must be read in any order. Unpack it.`;
      throw new StrandlineError('FILE_PACKED', message, { fatal: true });
    }
    const end = (this.#end = await file.endExcerpt());
    const guard = new ChangeGuard(file, end, name, warn);
    const whole = {
      size: file.stats.size,
      read: (offset: number, length: number) => file.readAt(offset, length).finally(() => guard.check()),
    };
    return this.#format.readFile(projection, name, whole, decoder);
  }
}
