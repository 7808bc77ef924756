/** Sums up a folder of results, lines of `key,windowStart,windowEnd,count,sum`, whatever their order and files. */
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import CRC32 from 'crc-32';

const NEWLINE = 10;
const COMMA = 44;

export interface Digest {
  rows: number;
  /** The sum of the `count` column. */
  counted: number;
  /** The sum of the lines' checksums. */
  checksum: number;
}

/** Files that start with a dot are not committed, and do not count. */
export function digestOf(folder: string): Digest {
  const digest = { rows: 0, counted: 0, checksum: 0 };
  for (const name of readdirSync(folder, { recursive: true, encoding: 'utf8' })) {
    const path = join(folder, name);
    if (basename(name).startsWith('.') || !statSync(path).isFile()) continue;
    const bytes = readFileSync(path);
    const hasHeader = bytes.toString('latin1', 0, 4) === 'key,';
    for (let start = hasHeader ? bytes.indexOf(NEWLINE) + 1 : 0; start < bytes.length;) {
      const line = bytes.subarray(start, bytes.indexOf(NEWLINE, start));
      const countEnd = line.lastIndexOf(COMMA);
      digest.rows++;
      digest.counted += Number(line.toString('latin1', line.lastIndexOf(COMMA, countEnd - 1) + 1, countEnd));
      digest.checksum = (digest.checksum + CRC32.buf(line)) | 0;
      start += line.length + 1;
    }
  }
  return digest;
}
