/** Reads what is appended to one file, wherever that file is moved. What it does once the file is quiet is left open. */
import type { Clock } from '../../../shared/clock.js';
import { codeOf } from '../../../shared/file-system.js';
import type { Log } from '../../../shared/log.js';
import type { FormatWith } from '../../contracts/format.js';
import { NO_BYTES } from '../../formats/text/bytes.js';
import type { DataFile } from './data-file.js';
import { type FilePosition, FileReader, type ReaderSetup } from './file-reader.js';
import { openMarked, type Sighting } from './rotation.js';

/** A quiet file is looked at less and less often, so that thousands of old ones cost little. */
const LOOK_MIN_MS = 25;
const LOOK_MAX_MS = 250;
const IDLE_LOOK_MAX_MS = 2000;
/** A file that is quiet for so long, and has a newer one after it, is taken to be finished. */
const FINISHED_AFTER_MS = 5000;

export interface TailSetup extends ReaderSetup {
  clock: Clock;
  log: Log;
}

/** Plain data, which is stored in checkpoints. */
export interface TailPosition extends FilePosition {
  seen?: Sighting | undefined;
}

export abstract class TailReader extends FileReader {
  protected seen: Sighting | undefined;
  readonly #clock: Clock;
  #quietSinceMs: number;

  constructor(setup: TailSetup, format: FormatWith<'readStream'>, position: TailPosition | undefined) {
    super(setup, format, position);
    this.seen = position?.seen;
    this.#clock = setup.clock;
    this.#quietSinceMs = setup.clock.monotonicMs();
  }

  override position(): TailPosition {
    return { ...super.position(), seen: this.seen };
  }

  protected get quietMs(): number {
    return this.#clock.monotonicMs() - this.#quietSinceMs;
  }

  protected isOld(file: DataFile): boolean {
    return this.#clock.nowMs() - file.stats.mtimeMs >= FINISHED_AFTER_MS || this.quietMs >= 2 * FINISHED_AFTER_MS;
  }

  /** The file that has the content which was being read, if any has. */
  protected async reopen(): Promise<DataFile | undefined> {
    const trail = { name: this.setup.name, mark: this.mark!, seen: this.seen };
    const search = (): Promise<DataFile | undefined> =>
      openMarked(this.setup.access, trail, (file) => this.isSameFile(file));
    // It may be moved on during the first search.
    return (await search()) ?? search();
  }

  /** Returns false if the content is no longer what was being read. */
  protected async readNew(file: DataFile): Promise<boolean> {
    let hasRead = false;
    for (let hasEnded = false, looks = 0; !hasEnded; looks++) {
      const excerpt = file.excerptBefore(Infinity);
      const bytes = await this.readPiece(file);
      // Checked after the read, so that no byte of other content gets in.
      await file.refresh();
      if (file.isCutShort || file.isPacked || !(await file.holds(this.mark!, bytes && excerpt)))
        return this.drained().then(() => false);
      this.mark = file.mark;
      if (bytes) await this.feed(bytes);
      hasRead ||= bytes !== undefined;
      hasEnded = !bytes && looks > 0;
    }
    if (hasRead) {
      await this.feed(NO_BYTES, false);
      await this.drained();
      this.#quietSinceMs = this.#clock.monotonicMs();
    }
    return true;
  }

  /** Packed data can be read only from its start, and ends too early while it is being written. */
  protected async readPacked(file: DataFile): Promise<void> {
    try {
      await this.readRest(file);
      await this.endDocument();
    } catch (error) {
      if (codeOf(error) !== 'Z_BUF_ERROR') throw error;
      await this.drained();
    }
  }

  protected async rest(status: 'empty' | 'idle'): Promise<void> {
    this.report(status);
    const restMs = Math.min(
      Math.max(this.quietMs / 8, LOOK_MIN_MS),
      status === 'idle' ? IDLE_LOOK_MAX_MS : LOOK_MAX_MS,
    );
    let isOver = false;
    const cancel = this.#clock.after(restMs, () => {
      isOver = true;
      this.recheck();
    });
    await this.until(() => isOver).finally(cancel);
  }
}
