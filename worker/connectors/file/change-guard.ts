/**
 * Fails the read of a file that is emptied or rewritten under it, before a byte of the new version gets in.
 * Appending is no change: the file is read as far as it went when it was opened.
 */
import type { Stats } from 'node:fs';
import { type DataFile, fileChanged } from './data-file.js';
import type { Excerpt } from './fingerprint.js';

/** Hashing every byte would slow every job, so a file that was written to is checked in places. */
const EXCERPTS_MAX = 32;

export class ChangeGuard {
  readonly #file: DataFile;
  readonly #name: string;
  readonly #warn: (sentence: string) => void;
  readonly #edges: Excerpt[];
  /** From what has been read. */
  #excerpts: Excerpt[] = [];
  #last: Stats;

  constructor(file: DataFile, end: Excerpt, name: string, warn: (sentence: string) => void) {
    this.#file = file;
    this.#name = name;
    this.#warn = warn;
    this.#edges = [file.startExcerpt, end];
    this.#last = file.stats;
  }

  /** Call it after each read, and before its bytes are used. */
  async check(): Promise<void> {
    const file = this.#file;
    const { size, mtimeMs } = await file.statNow();
    if (size !== this.#last.size || mtimeMs !== this.#last.mtimeMs) await this.#compare();
    const latest = file.excerptBefore(Infinity);
    if (latest) this.#excerpts.push(latest);
    if (this.#excerpts.length > EXCERPTS_MAX) this.#excerpts = this.#excerpts.filter((_, index) => index % 2 === 0);
  }

  async #compare(): Promise<void> {
    const file = this.#file;
    for (const excerpt of [...this.#edges, ...this.#excerpts])
      if (!(await file.has(excerpt))) throw fileChanged(this.#name);
    const now = await file.statNow();
    if (now.size < this.#last.size) throw fileChanged(this.#name);
    if (now.size === this.#last.size) {
      this.#warn(
        `${this.#name} was touched while it was read. It looks the same, but if it was edited the results may mix both versions: run the job again.`,
      );
    }
    this.#last = now;
  }
}
