/** Reads each output file as soon as it is visible, as a downstream job would, to see that none changes afterwards. */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { parseLines } from '../support/cluster.js';

const LOOK_EVERY_MS = 50;

export class OutputWatch {
  readonly #folder: string;
  readonly #firstSeen = new Map<string, string>();
  readonly #timer = setInterval(() => this.#look(), LOOK_EVERY_MS);

  /** `folder` has a folder for each sink. */
  constructor(folder: string) {
    this.#folder = folder;
    onTestFinished(() => clearInterval(this.#timer));
  }

  /** Checks that every file is still as it was first seen, and that no unfinished one is left. */
  finish() {
    clearInterval(this.#timer);
    this.#look();
    const changed = [...this.#firstSeen].filter(
      ([path, text]) => !existsSync(path) || readFileSync(path, 'utf8') !== text,
    );
    expect(
      changed.map(([path]) => path),
      'visible files that changed',
    ).toEqual([]);
    expect(this.#paths().filter(isHidden), 'unfinished files').toEqual([]);
  }

  rowsOf(sink: string) {
    return [...this.#firstSeen].flatMap(([path, text]) => (basename(dirname(path)) === sink ? parseLines(text) : []));
  }

  #look() {
    for (const path of this.#paths()) {
      if (!isHidden(path) && !this.#firstSeen.has(path)) this.#firstSeen.set(path, readFileSync(path, 'utf8'));
    }
  }

  #paths() {
    const within = (folder: string) => readdirSync(folder).map((name) => join(folder, name));
    return existsSync(this.#folder) ? within(this.#folder).flatMap(within) : [];
  }
}

function isHidden(path: string) {
  return basename(path).startsWith('.');
}
