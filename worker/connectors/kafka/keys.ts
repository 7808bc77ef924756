/** A message's key, and the partition that it goes to. */
import type { Batch } from '../../../shared/batch/batch.js';
import { valuesOf } from '../../../shared/batch/column.js';
import { describeRecord } from '../../../shared/batch/rejection.js';

/** A tombstone needs a key, so in an updating stream null is written as a list of it would be. */
export const NULL_KEY = Buffer.from('[null]');

const MURMUR_SEED = 0x9747b28c;
const MURMUR_MIX = 0x5bd1e995;

/** One field's text as it is; anything else as JSON, several fields or none as a list. */
export function keysOf(batch: Batch, fields: readonly string[], ofNull: Buffer | null): (Buffer | null)[] {
  const columns = fields.map((field) => valuesOf(batch.column(field)));
  return Array.from({ length: batch.length }, (_, row) => {
    const key = columns.length === 1 ? columns[0]![row] : columns.map((values) => values[row]);
    return key === null || key === undefined ? ofNull : Buffer.from(describeRecord(key));
  });
}

/** The one that Java's producer would choose. */
export function partitionOfKey(key: Uint8Array, partitionCount: number): number {
  return (murmur2(key) & 0x7fffffff) % partitionCount;
}

/** The client library has this too, but computes it with `bigint`s, which takes many times as long. */
function murmur2(bytes: Uint8Array): number {
  const wordsEnd = bytes.length & ~3;
  let hash = MURMUR_SEED ^ bytes.length;
  for (let at = 0; at < wordsEnd; at += 4) {
    let word = bytes[at]! | (bytes[at + 1]! << 8) | (bytes[at + 2]! << 16) | (bytes[at + 3]! << 24);
    word = Math.imul(word, MURMUR_MIX);
    hash = Math.imul(hash, MURMUR_MIX) ^ Math.imul(word ^ (word >>> 24), MURMUR_MIX);
  }
  for (let at = wordsEnd; at < bytes.length; at++) hash ^= bytes[at]! << (8 * (at - wordsEnd));
  if (wordsEnd < bytes.length) hash = Math.imul(hash, MURMUR_MIX);
  hash = Math.imul(hash ^ (hash >>> 13), MURMUR_MIX);
  return hash ^ (hash >>> 15);
}
