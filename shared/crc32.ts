/** CRC-32, as a signed integer. */
import * as zlib from 'node:zlib';
import portable from 'crc-32';

/** Node has its own, which is many times faster, from 20.15 on. */
const native = (zlib as Partial<typeof zlib>).crc32;

export function crc32(bytes: Uint8Array): number {
  return native ? native(bytes) | 0 : portable.buf(bytes);
}
