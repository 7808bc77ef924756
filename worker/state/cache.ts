/** Reads memory ahead of its use, in loops so plain that the processor fetches many cache lines at once. */
import { NONE } from './lists.js';

const WORDS_PER_LINE = 16;

/** A read whose value went nowhere would be optimised away. */
const sink = new Int32Array(1);

/** Reads a table from end to end, if so many lookups would reach most of it anyway. */
export function warm({ buffer, byteOffset, byteLength }: ArrayBufferView, lookups: number): void {
  if (byteLength <= 4 * WORDS_PER_LINE * lookups)
    sink[0] = everyLine(new Int32Array(buffer, byteOffset, byteLength >> 2));
}

function everyLine(words: Int32Array): number {
  let bits = 0;
  for (let at = 0; at < words.length; at += WORDS_PER_LINE) bits |= words[at]!;
  return bits;
}

/** An index may be `NONE`. */
export function touchWords(words: Int32Array, indexes: Int32Array): void {
  for (let i = 0; i < indexes.length; i++) if (indexes[i] !== NONE) sink[0] = words[indexes[i]!]!;
}

export function touchObjects(objects: readonly unknown[], indexes: Int32Array): void {
  for (let i = 0; i < indexes.length; i++) if (typeof objects[indexes[i]!] === 'object') sink[0] = i;
}
