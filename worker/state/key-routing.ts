/** The key group of each row, straight from its columns. It agrees with `hashKey` of the key that they spell. */
import { type Column, NULL_TEXT, type TextColumn, valuesOf } from '../../shared/batch/column.js';
import { EMPTY_LIST_HASH, hashKey, hashListWith, hashNumber, hashUtf8, keyGroupOf } from '../../shared/key-groups.js';
import { grownInts } from './lists.js';

export class KeyRouter {
  readonly #maxParallelism: number;
  #hashes: Int32Array = new Int32Array(0);
  #groups = new Uint16Array(0);

  constructor(maxParallelism: number) {
    this.#maxParallelism = maxParallelism;
  }

  /** One column is the key itself; none or several make a list. The result is valid until the next call. */
  groupsOf(columns: readonly Column[], length: number): Uint16Array {
    this.#hashes = grownInts(this.#hashes, length);
    if (this.#groups.length < length) this.#groups = new Uint16Array(this.#hashes.length);
    // One more item on a list whose hash is 0 gives that item's own hash.
    const hashes = this.#hashes.subarray(0, length).fill(columns.length === 1 ? 0 : EMPTY_LIST_HASH);
    for (const column of columns) {
      if (column.kind === 'text') hashTexts(hashes, column);
      else if (column.kind === 'number') hashNumbers(hashes, column.values);
      else hashValues(hashes, valuesOf(column));
    }
    const groups = this.#groups.subarray(0, length);
    const maxParallelism = this.#maxParallelism;
    for (let row = 0; row < length; row++) groups[row] = keyGroupOf(hashes[row]!, maxParallelism);
    return groups;
  }
}

function hashTexts(hashes: Int32Array, { bytes, starts, ends }: TextColumn): void {
  for (let row = 0; row < hashes.length; row++) {
    const start = starts[row]!;
    hashes[row] = hashListWith(hashes[row]!, start === NULL_TEXT ? 0 : hashUtf8(bytes, start, ends[row]!));
  }
}

function hashNumbers(hashes: Int32Array, values: Float64Array): void {
  for (let row = 0; row < hashes.length; row++) hashes[row] = hashListWith(hashes[row]!, hashNumber(values[row]!));
}

function hashValues(hashes: Int32Array, values: readonly unknown[]): void {
  for (let row = 0; row < hashes.length; row++) {
    try {
      hashes[row] = hashListWith(hashes[row]!, hashKey(values[row]));
    } catch {
      // It is nested too deep to be a key. Whichever subtask gets the record rejects it.
    }
  }
}
