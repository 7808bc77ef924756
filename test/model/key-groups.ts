/** Flink's assignment of keys to subtasks, in big integers, so that every wrap-around is written out. */

const int = (value: bigint) => BigInt.asIntN(32, value);
const unsigned = (value: bigint) => BigInt.asUintN(32, value);
const rotateLeft = (value: bigint, bits: bigint) => unsigned((value << bits) | (value >> (32n - bits)));
const foldLong = (bits: bigint) => int(bits ^ (bits >> 32n));

/** What Java's `hashCode` gives for the value as a String, Long, Double, Boolean or List. */
function javaHash(value: unknown): bigint {
  if (value === null || value === undefined) return 0n;
  if (typeof value === 'boolean') return value ? 1231n : 1237n;
  if (typeof value === 'string') {
    return value.split('').reduce((hash, unit) => int(31n * hash + BigInt(unit.charCodeAt(0))), 0n);
  }
  if (Array.isArray(value)) return value.reduce((hash: bigint, item) => int(31n * hash + javaHash(item)), 1n);
  if (Number.isSafeInteger(value)) return foldLong(BigInt.asUintN(64, BigInt(value as number)));
  return foldLong(new BigUint64Array(Float64Array.of(value as number).buffer)[0]!);
}

function murmur(hash: bigint): bigint {
  let code = rotateLeft(unsigned(hash * 0xcc9e2d51n), 15n);
  code = rotateLeft(unsigned(code * 0x1b873593n), 13n);
  code = unsigned(code * 5n + 0xe6546b64n) ^ 4n;
  code = unsigned((code ^ (code >> 16n)) * 0x85ebca6bn);
  code = unsigned((code ^ (code >> 13n)) * 0xc2b2ae35n);
  code = int(code ^ (code >> 16n));
  if (code === -(2n ** 31n)) return 0n;
  return code < 0n ? -code : code;
}

/** `key` holds the values of the key's fields: one is hashed as it is, and several as a List. */
export function keyGroupOf(key: readonly unknown[], maxParallelism = 128): number {
  return Number(murmur(javaHash(key.length === 1 ? key[0] : key))) % maxParallelism;
}

export function subtaskOf(key: readonly unknown[], parallelism: number, maxParallelism = 128): number {
  return Math.floor((keyGroupOf(key, maxParallelism) * parallelism) / maxParallelism);
}
