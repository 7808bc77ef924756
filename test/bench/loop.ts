/**
 * `node loop.js FILE` is the limit that the engine is held against: count and sum by key and 10 s window, and nothing
 * else. It checks nothing, has no shuffle and no checkpoint, and prints only how many records its windows counted.
 */
import { openSync, readSync } from 'node:fs';

const WINDOW_MS = 10_000;
/** Two windows at a time are enough for 2 s of disorder. */
const WINDOWS = 2;
const KEYS_MAX = 1 << 14;
const KEY_BYTES_MAX = 16;
const TABLE_MASK = 2 * KEYS_MAX - 1;
const [NEWLINE, COMMA, ZERO] = [10, 44, 48];

/** Open addressing. An entry is a key's number plus one. */
const table = new Int32Array(TABLE_MASK + 1);
/** Each key with the comma that ends it. */
const keyBytes = new Uint8Array(KEYS_MAX * KEY_BYTES_MAX);
let keyCount = 0;

const windowStarts = new Float64Array(WINDOWS);
const counts = new Float64Array(WINDOWS * KEYS_MAX);
const sums = new Float64Array(WINDOWS * KEYS_MAX);
let counted = 0;

function keyNumber(bytes: Uint8Array, start: number, comma: number, hash: number): number {
  for (let slot = (hash ^ (hash >>> 15)) & TABLE_MASK; ; slot = (slot + 1) & TABLE_MASK) {
    if (table[slot] === 0) {
      keyBytes.set(bytes.subarray(start, comma + 1), keyCount * KEY_BYTES_MAX);
      table[slot] = ++keyCount;
    }
    const key = table[slot]! - 1;
    let at = start;
    for (let stored = key * KEY_BYTES_MAX; at <= comma && bytes[at] === keyBytes[stored]; stored++) at++;
    if (at > comma) return key;
  }
}

function fire(place: number) {
  for (let cell = place * KEYS_MAX; cell < (place + 1) * KEYS_MAX; cell++) {
    counted += counts[cell]!;
    counts[cell] = sums[cell] = 0;
  }
}

function scan(bytes: Uint8Array, end: number) {
  for (let at = 0; at < end; at++) {
    const start = at;
    let hash = 0;
    for (; bytes[at] !== COMMA; at++) hash = Math.imul(hash ^ bytes[at]!, 0x01000193);
    const key = keyNumber(bytes, start, at, hash);
    let time = 0;
    while (bytes[++at] !== COMMA) time = time * 10 + (bytes[at]! - ZERO);
    let value = 0;
    while (bytes[++at] !== NEWLINE) value = value * 10 + (bytes[at]! - ZERO);

    const window = Math.floor(time / WINDOW_MS);
    const place = window & (WINDOWS - 1);
    if (windowStarts[place] !== window) {
      fire(place);
      windowStarts[place] = window;
    }
    counts[place * KEYS_MAX + key]!++;
    sums[place * KEYS_MAX + key]! += value;
  }
}

const file = openSync(process.argv[2]!, 'r');
const chunk = new Uint8Array(1 << 18);
for (let position = 0, length; (length = readSync(file, chunk, 0, chunk.length, position)) > 0;) {
  const wholeLines = chunk.lastIndexOf(NEWLINE, length - 1) + 1;
  scan(chunk, wholeLines);
  position += wholeLines;
}
for (let place = 0; place < WINDOWS; place++) fire(place);
console.log(counted);
