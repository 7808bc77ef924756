/** Helps the processor's cache, where other work has pushed a table out of it since the last batch. */

const WORDS_PER_LINE = 16;

/**
 * Reads a table from end to end, if so many lookups would reach most of it anyway. In order, the processor fetches
 * many lines at once; lookups would wait for them one by one.
 */
export function warm({ buffer, byteOffset, byteLength }: ArrayBufferView, lookups: number): number {
  if (byteLength > 4 * WORDS_PER_LINE * lookups) return 0;
  const words = new Int32Array(buffer, byteOffset, byteLength >> 2);
  let bits = 0;
  for (let at = 0; at < words.length; at += WORDS_PER_LINE) bits |= words[at]!;
  return bits;
}
