/** Follows a name, as `tail -F` does: through appended lines and rotations, each file read to its end before the next. */
import { stat } from 'node:fs/promises';
import type { Clock } from '../../../shared/clock.js';
import { codeOf, unlessMissing } from '../../../shared/file-system.js';
import type { Log } from '../../../shared/log.js';
import { NO_BYTES } from '../../formats/bytes.js';
import { stateAfterRotation } from '../../formats/decoder.js';
import { type DataFile, fileId, type FileMark } from './data-file.js';
import { type FilePosition, FileReader, type ReaderSetup } from './file-reader.js';
import { resolvePath } from './paths.js';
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

/** `finished`: another file has its name now. `moved`: look for its content again. */
type Outcome = 'finished' | 'moved';

export class FollowReader extends FileReader {
  readonly #follow: FollowSetup;
  /** The file that was read to its end before the current one was due. */
  #before: FileMark | undefined;
  #quietSinceMs: number;
  #hasGrown = false;

  constructor(setup: FollowSetup, position: FilePosition | undefined) {
    super(setup, position);
    this.#follow = setup;
    this.#before = position?.before;
    this.#quietSinceMs = setup.clock.monotonicMs();
  }

  override position(): FilePosition {
    return { ...super.position(), before: this.#before };
  }

  protected override async read(): Promise<void> {
    const isRotated = await this.#follow.isRotated();
    while (!(isRotated && this.#before)) {
      const file = await this.#openCurrent();
      if (!file) {
        await this.#rest();
        continue;
      }
      let outcome: Outcome | 'quiet' = 'finished';
      try {
        if (isRotated) await this.readWhole(file);
        else outcome = await (file.isPacked ? this.#readPacked(file) : this.#tail(file));
      } finally {
        await file.close();
      }
      if (outcome === 'finished') this.#leaveFile();
      if (outcome === 'quiet') await this.#awaitChange(file);
    }
    this.report('ended');
  }

  async #openCurrent(): Promise<DataFile | undefined> {
    const { access, name, log } = this.#follow;
    const { mark } = this;
    if (!mark) return openSuccessor(access, name, this.#before);
    const file = await openMarked(access, name, mark, (candidate) => this.isSameFile(candidate, mark));
    if (file) return file;
    const { line } = this.decoder.state();
    log.info({ file: name, line }, 'A followed file was emptied, replaced or removed; it was read up to this line');
    this.#leaveFile();
    return this.#openCurrent();
  }

  #leaveFile(): void {
    this.#before = this.mark;
    this.mark = undefined;
    this.restartDecoder(stateAfterRotation(this.decoder.state()));
  }

  /** `quiet`: it was read to its end, and need not be held open. */
  async #tail(file: DataFile): Promise<Outcome | 'quiet'> {
    this.begin(file);
    for (const firstSize = file.stats.size; ; await this.#rest()) {
      // Asked first: what the writer added before it moved on is then sure to be read below.
      const isReplaced = await this.#isReplaced(file);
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
      if (file.isCutShort || !file.startsLike(this.mark!)) return this.drained().then(() => false);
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
  async #readPacked(file: DataFile): Promise<Outcome | 'quiet'> {
    try {
      await this.readWhole(file);
    } catch (error) {
      if (codeOf(error) !== 'Z_BUF_ERROR') throw error;
      await this.drained();
    }
    return (await this.#isReplaced(file)) ? 'finished' : 'quiet';
  }

  /** Whether another file has the name and has data, so that its writer has moved on. */
  async #isReplaced(file: DataFile): Promise<boolean> {
    const stats = await unlessMissing(stat(await resolvePath(this.#follow.access, this.#follow.name)));
    return stats !== undefined && stats.size > 0 && fileId(stats) !== fileId(file.stats);
  }

  async #awaitChange(file: DataFile): Promise<void> {
    for (;;) {
      await this.#rest();
      const stats = await unlessMissing(stat(file.path));
      if (!stats || fileId(stats) !== fileId(file.stats) || stats.mtimeMs !== file.stats.mtimeMs) return;
      if (stats.size !== file.stats.size || (await this.#isReplaced(file))) return;
    }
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
