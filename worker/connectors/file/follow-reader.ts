/** Follows a name, as `tail -F` does: through appended lines and rotations, each file read to its end before the next. */
import type { Stats } from 'node:fs';
import { stat } from 'node:fs/promises';
import type { Clock } from '../../../shared/clock.js';
import { codeOf, unlessMissing } from '../../../shared/file-system.js';
import type { Log } from '../../../shared/log.js';
import type { FormatWith } from '../../contracts/format.js';
import { NO_BYTES } from '../../formats/text/bytes.js';
import { type DataFile, fileId, type FileMark, unreadMark } from './data-file.js';
import { type FilePosition, FileReader, type ReaderSetup } from './file-reader.js';
import { resolvePath, shownPath } from './paths.js';
import { openMarked, openSuccessor } from './rotation.js';

/** A quiet file is looked at less and less often, so that thousands of old ones cost little. */
const LOOK_MIN_MS = 25;
const LOOK_MAX_MS = 250;
const IDLE_LOOK_MAX_MS = 2000;
/** A file that is quiet for so long, and has a newer one after it, is taken to be finished. */
const FINISHED_AFTER_MS = 5000;

export interface FollowSetup extends ReaderSetup {
  clock: Clock;
  log: Log;
  /** Whether a newer file of the source has data. */
  isSuperseded: () => Promise<boolean>;
  /** The name is that of a rotated file, and other files will pass through it. Only the first is this reader's. */
  isRotated: () => Promise<boolean>;
}

/** Plain data, which is stored in checkpoints. */
export interface FollowPosition extends FilePosition {
  /** The file that had the name before, and was read to its end. */
  before?: FileMark | undefined;
  /** The file was read to its end under this name, and need not be opened again unless it changes. */
  quiet?: { name: string; size: number } | undefined;
  /** The file was seen to grow, so its writer may be in mid-line. */
  hasGrown?: boolean | undefined;
}

/** `finished`: another file has its name now. `moved`: look for its content again. `quiet`: wait for a change. */
type Outcome = 'finished' | 'moved' | 'quiet';

export function startOfFile(listed: Stats | undefined): FollowPosition {
  return { file: listed && unreadMark(listed) };
}

export class FollowReader extends FileReader {
  readonly #follow: FollowSetup;
  #before: FileMark | undefined;
  #quietSinceMs: number;
  #quiet: FollowPosition['quiet'];
  #hasGrown: boolean;

  constructor(setup: FollowSetup, format: FormatWith<'readStream'>, position: FollowPosition | undefined) {
    super(setup, format, position);
    this.#follow = setup;
    this.#before = position?.before;
    this.#quiet = position?.quiet;
    this.#hasGrown = position?.hasGrown ?? false;
    this.#quietSinceMs = setup.clock.monotonicMs();
  }

  override position(): FollowPosition {
    return { ...super.position(), before: this.#before, quiet: this.#quiet, hasGrown: this.#hasGrown };
  }

  protected override async read(): Promise<void> {
    const isRotated = await this.#follow.isRotated();
    while (!(isRotated && this.#before)) {
      while (await this.#isStillQuiet()) await this.#rest();
      this.#quiet = undefined;
      const outcome = await this.#readCurrent(isRotated);
      if (outcome === 'finished') this.#leaveFile();
      if (outcome === 'quiet') await this.#rest();
    }
    this.report('ended');
  }

  async #readCurrent(isRotated: boolean): Promise<Outcome> {
    const { access, name, log } = this.#follow;
    const { mark } = this;
    const file = await (mark
      ? openMarked(access, name, mark, (candidate) => this.isSameFile(candidate, mark))
      : openSuccessor(access, name, this.#before));
    if (!file && !mark) return 'quiet';
    if (!file) {
      const bytes = this.decoder.documentBytesMin;
      log.info({ file: name, bytes }, 'A followed file was emptied, replaced or removed; it was read this far');
      return 'finished';
    }
    try {
      if (isRotated) return await this.#readWhole(file).then(() => 'finished' as const);
      const outcome = await (file.isPacked ? this.#readPacked(file) : this.#tail(file));
      if (outcome === 'quiet') this.#quiet = { name: shownPath(access, file.path), size: file.stats.size };
      return outcome;
    } finally {
      await file.close();
    }
  }

  async #readWhole(file: DataFile): Promise<void> {
    await this.readRest(file);
    await this.endDocument();
  }

  #leaveFile(): void {
    this.#before = this.mark;
    this.mark = undefined;
    this.#hasGrown = false;
    this.restartDecoder(this.decoder.successorPosition());
  }

  async #tail(file: DataFile): Promise<Outcome> {
    this.begin(file);
    for (const firstSize = file.stats.size; ; await this.#rest()) {
      // Asked first: what the writer added before it moved on is then sure to be read below.
      const isReplaced = await this.#isReplaced(file.stats);
      if (!(await this.#readNew(file))) return 'moved';
      this.#hasGrown ||= file.stats.size > firstSize;
      // Saved under a new inode, as editors and rsync do, it may be the same content with more after it.
      if (isReplaced && file.stats.nlink === 0) return 'moved';
      if (isReplaced) return this.endDocument().then(() => 'finished');

      const isOld = this.#follow.clock.nowMs() - file.stats.mtimeMs >= FINISHED_AFTER_MS;
      if (isOld && (await this.#follow.isSuperseded())) {
        // A file that came whole may lack its last line break. One that was seen to grow may be in mid-line.
        if (!this.#hasGrown) await this.endDocument();
        return 'quiet';
      }
    }
  }

  /** Returns false if the content is no longer what was being read. */
  async #readNew(file: DataFile): Promise<boolean> {
    let hasRead = false;
    for (let hasEnded = false, looks = 0; !hasEnded; looks++) {
      const bytes = await this.readPiece(file);
      // Checked after the read, so that no byte of other content gets in.
      await file.refresh();
      if (file.isCutShort || file.isPacked || !file.startsLike(this.mark!)) return this.drained().then(() => false);
      this.mark = file.mark;
      if (bytes) await this.feed(bytes);
      hasRead ||= bytes !== undefined;
      hasEnded = !bytes && looks > 0;
    }
    if (hasRead) {
      await this.feed(NO_BYTES, false);
      await this.drained();
      this.#quietSinceMs = this.#follow.clock.monotonicMs();
    }
    return true;
  }

  /** Packed data can be read only from its start, and ends too early while it is being written. */
  async #readPacked(file: DataFile): Promise<Outcome> {
    try {
      await this.#readWhole(file);
    } catch (error) {
      if (codeOf(error) !== 'Z_BUF_ERROR') throw error;
      await this.drained();
    }
    return (await this.#isReplaced(file.stats)) ? 'finished' : 'quiet';
  }

  /** Whether another file has the name and has data, so that its writer has moved on. */
  async #isReplaced(own: Stats): Promise<boolean> {
    const stats = await this.#stat(this.#follow.name);
    return stats !== undefined && stats.size > 0 && fileId(stats) !== fileId(own);
  }

  async #isStillQuiet(): Promise<boolean> {
    if (!this.#quiet || !this.mark) return false;
    const { name, size } = this.#quiet;
    const { id, modifiedMs } = this.mark;
    const stats = await this.#stat(name);
    if (stats?.size !== size || stats.mtimeMs !== modifiedMs || fileId(stats) !== id) return false;
    return name === this.#follow.name || !(await this.#isReplaced(stats));
  }

  async #stat(name: string): Promise<Stats | undefined> {
    return unlessMissing(stat(await resolvePath(this.#follow.access, name)));
  }

  async #rest(): Promise<void> {
    const { clock, isSuperseded } = this.#follow;
    const isIdle = await isSuperseded();
    this.report(isIdle ? 'idle' : 'empty');
    const quietMs = clock.monotonicMs() - this.#quietSinceMs;
    let isOver = false;
    const cancel = clock.after(
      Math.min(Math.max(quietMs / 8, LOOK_MIN_MS), isIdle ? IDLE_LOOK_MAX_MS : LOOK_MAX_MS),
      () => {
        isOver = true;
        this.recheck();
      },
    );
    await this.until(() => isOver).finally(cancel);
  }
}
