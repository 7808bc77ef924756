/**
 * Which subtask owns a key. The hashes are Java's and the arithmetic is Flink's, so a key lands where it would there.
 * Saved state is filed by key group, so none of this may ever change.
 */

const TWO_TO_32 = 2 ** 32;
const bits = new DataView(new ArrayBuffer(8));

export function keyGroupOf(hash: number, maxParallelism: number): number {
  const mixed = murmur(hash);
  // The absolute value, except that -2^31 has none and becomes 0.
  return ((mixed < 0 ? -mixed : mixed) & 0x7fffffff) % maxParallelism;
}

export function subtaskOfGroup(group: number, parallelism: number, maxParallelism: number): number {
  return Math.floor((group * parallelism) / maxParallelism);
}

/** Java's `hashCode` of the value as a `String`, `Long`, `Double`, `Boolean`, `List` or `Map`; 0 for null. */
export function hashKey(key: unknown): number {
  if (typeof key === 'string') return hashString(key);
  if (typeof key === 'number') return hashNumber(key);
  if (typeof key === 'boolean') return key ? 1231 : 1237;
  if (typeof key === 'bigint') return hashLong(key);
  if (typeof key !== 'object' || key === null) return 0;
  if (key instanceof Date) return hashNumber(key.getTime());
  if (Array.isArray(key)) return key.reduce<number>((hash, item) => hashListWith(hash, hashKey(item)), EMPTY_LIST_HASH);
  let hash = 0;
  for (const [name, value] of Object.entries(key)) {
    if (value !== undefined) hash = (hash + (hashString(name) ^ hashKey(value))) | 0;
  }
  return hash;
}

export const EMPTY_LIST_HASH = 1;

/** The hash of a list with one more item. */
export function hashListWith(listHash: number, itemHash: number): number {
  return (Math.imul(listHash, 31) + itemHash) | 0;
}

/** NaN stands for null, as in a column. */
export function hashNumber(value: number): number {
  if (Number.isSafeInteger(value)) return Math.floor(value / TWO_TO_32) ^ value;
  if (Number.isNaN(value)) return 0;
  bits.setFloat64(0, value);
  return bits.getInt32(0) ^ bits.getInt32(4);
}

/** The hash of the string that the bytes spell. Java hashes UTF-16, so only ASCII can be hashed as it lies. */
export function hashUtf8(bytes: Buffer, start: number, end: number): number {
  let hash = 0;
  let allBits = 0;
  for (let at = start; at < end; at++) {
    const byte = bytes[at]!;
    allBits |= byte;
    hash = (Math.imul(hash, 31) + byte) | 0;
  }
  return allBits < 0x80 ? hash : hashString(bytes.toString('utf8', start, end));
}

function hashString(text: string): number {
  let hash = 0;
  for (let at = 0; at < text.length; at++) hash = (Math.imul(hash, 31) + text.charCodeAt(at)) | 0;
  return hash;
}

function hashLong(value: bigint): number {
  return Number(BigInt.asIntN(32, value ^ (value >> 32n)));
}

/** MurmurHash3 of one 32-bit word, with seed 0. */
function murmur(word: number): number {
  let hash = Math.imul(word, 0xcc9e2d51);
  hash = Math.imul((hash << 15) | (hash >>> 17), 0x1b873593);
  hash = (Math.imul((hash << 13) | (hash >>> 19), 5) + 0xe6546b64) ^ 4;
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}
