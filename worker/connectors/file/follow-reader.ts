/** Follows a name, as `tail -F` does: through appended lines and rotations, each file read to its end before the next. */
import type { Stats } from 'node:fs';
import { stat } from 'node:fs/promises';
import { unlessMissing } from '../../../shared/file-system.js';
import type { FormatWith } from '../../contracts/format.js';
import type { Polled } from '../../contracts/source.js';
import type { DataFile } from './data-file.js';
import { type Excerpt, fileId, type FileMark } from './fingerprint.js';
import { LingeringReader } from './lingering-reader.js';
import { resolvePath, shownPath } from './paths.js';
import { missedFiles, openSuccessor, type Sighting, targetOf, wasRotatedHere } from './rotation.js';
import { type TailPosition, TailReader, type TailSetup } from './tail-reader.js';

/** The most rotated files that are watched for late lines. The oldest makes room. */
const LINGERING_MAX = 4;

export interface FollowSetup extends TailSetup {
  /** Whether a newer file of the source has data. */
  isSuperseded: () => Promise<boolean>;
  /** The name is that of a rotated file, and other files will pass through it. Only the first is this reader's. */
  isRotated: () => Promise<boolean>;
}

/** Plain data, which is stored in checkpoints. */
export interface FollowPosition extends TailPosition {
  /** The file that had the name before, and was read to its end. */
  before?: FileMark | undefined;
  beforeExcerpt?: Excerpt | undefined;
  /** The file was read to its end under this name, and need not be opened again unless it changes. */
  quiet?: { name: string; size: number } | undefined;
  /** The file was seen to grow, so its writer may be in mid-line. */
  hasGrown?: boolean | undefined;
  /** Files that had the name, and may still be written to. */
  lingering?: TailPosition[] | undefined;
}

/**
 * Another file has the name now, and this one was `renamed`, or is `finished` as a copy or for good.
 * `moved`: look for its content again. `quiet`: wait for a change.
 */
type Outcome = 'renamed' | 'finished' | 'moved' | 'quiet';

export class FollowReader extends TailReader {
  readonly #follow: FollowSetup;
  readonly #format: FormatWith<'readStream'>;
  #before: Pick<FollowPosition, 'before' | 'beforeExcerpt'>;
  #quiet: FollowPosition['quiet'];
  #hasGrown: boolean;
  /** It counts once the content has proved to be the same, as a file that is emptied in place keeps its id. */
  #sighting: Sighting | undefined;
  #lingering: LingeringReader[];
  /** The file was still in use at the position that this reader started from, and has not been found since. */
  #wasInUse: boolean;

  constructor(setup: FollowSetup, format: FormatWith<'readStream'>, position: FollowPosition = {}) {
    super(setup, format, position);
    this.#follow = setup;
    this.#format = format;
    this.#before = { before: position.before, beforeExcerpt: position.beforeExcerpt };
    this.#quiet = position.quiet;
    this.#hasGrown = position.hasGrown ?? false;
    this.#wasInUse = position.decoder !== undefined && !position.quiet;
    this.#lingering = (position.lingering ?? []).map((saved) => new LingeringReader(setup, format, saved));
  }

  override poll(rowsWanted: number): Polled {
    for (const reader of this.#lingering) {
      const polled = reader.poll(rowsWanted);
      if (typeof polled !== 'string') return polled;
      if (polled === 'ended') this.#dismiss(reader);
    }
    const polled = super.poll(rowsWanted);
    return polled === 'ended' && this.#lingering.length > 0 ? 'idle' : polled;
  }

  override position(): FollowPosition {
    const lingering = this.#lingering.map((reader) => reader.position());
    return { ...super.position(), ...this.#before, quiet: this.#quiet, hasGrown: this.#hasGrown, lingering };
  }

  override close(): void {
    super.close();
    for (const reader of this.#lingering) reader.close();
  }

  protected override async read(): Promise<void> {
    const isRotated = await this.#follow.isRotated();
    while (!(isRotated && this.#before.before)) {
      while (await this.#isStillQuiet()) await this.#rest();
      this.#quiet = undefined;
      if ((await this.#readCurrent()) === 'quiet') await this.#rest();
    }
    this.report('ended');
  }

  async #readCurrent(): Promise<Outcome> {
    const { access, name, log, warn } = this.#follow;
    const { mark } = this;
    const file = await (mark ? this.reopen() : this.#openNext());
    const wasInUse = this.#wasInUse;
    this.#wasInUse = false;
    if (!file && !mark) return 'quiet';
    if (!file) {
      const bytes = this.decoder.documentBytesMin;
      log.info({ file: name, bytes }, 'A followed file was emptied, replaced or removed; it was read this far');
      if (wasInUse) {
        warn(
          `${name} was emptied, removed or moved to another folder while it was not being read, so any lines after its first ${bytes} bytes are missing. Keep rotated files in its folder until they have been read.`,
        );
      }
      this.#leaveFile();
      return 'finished';
    }
    let outcome: Outcome | undefined;
    try {
      const isCopy =
        mark !== undefined && fileId(file.stats) !== mark.id && file.path !== (await resolvePath(access, name));
      outcome = await (file.isPacked ? this.#readPacked(file) : this.#tail(file, isCopy));
      if (outcome === 'quiet') this.#quiet = { name: shownPath(access, file.path), size: file.stats.size };
      if (outcome === 'renamed') this.#linger(file);
      if (outcome === 'renamed' || outcome === 'finished') this.#leaveFile();
      return outcome;
    } finally {
      if (outcome !== 'renamed') await file.close();
    }
  }

  async #openNext(): Promise<DataFile | undefined> {
    const { access, name } = this.#follow;
    const { before: mark, beforeExcerpt: excerpt } = this.#before;
    const file = await openSuccessor(access, name, mark && { name, mark, excerpt, seen: this.seen });
    const isAtName = file?.path === (await resolvePath(access, name));
    if (!file || !mark || !isAtName || !(await wasRotatedHere(file))) return file;
    await file.close();
    return undefined;
  }

  #linger(file: DataFile): void {
    if (this.#lingering.length >= LINGERING_MAX) this.#dismiss(this.#lingering[0]!);
    this.#lingering = [...this.#lingering, new LingeringReader(this.#follow, this.#format, super.position(), file)];
    this.setup.wake();
  }

  #dismiss(reader: LingeringReader): void {
    reader.close();
    this.#lingering = this.#lingering.filter((other) => other !== reader);
  }

  #leaveFile(): void {
    this.#before = { before: this.mark, beforeExcerpt: super.position().excerpt };
    this.#hasGrown = false;
    this.forgetFile();
  }

  async #tail(file: DataFile, isCopy: boolean): Promise<Outcome> {
    this.begin(file);
    for (const firstSize = file.stats.size; ; await this.#rest()) {
      // Asked first: what the writer added before it moved on is then sure to be read below.
      const isReplaced = await this.#isReplaced(file.stats);
      if (!(await this.readNew(file))) return 'moved';
      this.seen = this.#sighting ?? this.seen;
      this.#hasGrown ||= file.stats.size > firstSize;
      // Saved under a new inode, as editors and rsync do, it may be the same content with more after it.
      if (isReplaced && file.stats.nlink === 0) return 'moved';
      // Its writer may yet finish a line that it has begun.
      if (isReplaced && !isCopy && this.decoder.bufferedBytes > 0 && !this.isOld(file)) continue;
      if (isReplaced) return this.endDocument().then(() => (isCopy ? 'finished' : 'renamed'));

      if (this.isOld(file) && (await this.#follow.isSuperseded())) {
        // A file that came whole may lack its last line break. One that was seen to grow may be in mid-line.
        if (!this.#hasGrown) await this.endDocument();
        return 'quiet';
      }
    }
  }

  async #readPacked(file: DataFile): Promise<Outcome> {
    await this.readPacked(file);
    return (await this.#isReplaced(file.stats)) ? 'finished' : 'quiet';
  }

  /** Whether a file with data has had the name since, so that its writer has moved on. */
  async #isReplaced(own: Stats): Promise<boolean> {
    const { access, name, clock } = this.#follow;
    const atMs = clock.nowMs();
    const stats = await this.#stat(name);
    this.#sighting = undefined;
    if (!stats) return false;
    if (fileId(stats) !== fileId(own)) return stats.size > 0 || this.#hasMissedFiles();
    this.#sighting = { atMs, target: await targetOf(access, name) };
    return false;
  }

  async #hasMissedFiles(): Promise<boolean> {
    const { access, name } = this.#follow;
    const trail = { name, mark: this.mark!, excerpt: super.position().excerpt, seen: this.seen };
    return (await missedFiles(access, trail)).length > 0;
  }

  async #isStillQuiet(): Promise<boolean> {
    if (!this.#quiet || !this.mark) return false;
    const { name, size } = this.#quiet;
    const { id, modifiedMs } = this.mark;
    const atMs = this.#follow.clock.nowMs();
    const stats = await this.#stat(name);
    if (stats?.size !== size || stats.mtimeMs !== modifiedMs || fileId(stats) !== id) return false;
    if (name !== this.#follow.name) return !(await this.#isReplaced(stats));
    this.seen &&= { ...this.seen, atMs };
    return true;
  }

  async #stat(name: string): Promise<Stats | undefined> {
    return unlessMissing(stat(await resolvePath(this.#follow.access, name)));
  }

  async #rest(): Promise<void> {
    await this.rest((await this.#follow.isSuperseded()) ? 'idle' : 'empty');
  }
}
