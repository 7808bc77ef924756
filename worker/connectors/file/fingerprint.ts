/** What a file is known by: a few hashes, which recognise its content after a restart, a rename, a copy or packing. */
import { createHash } from 'node:crypto';
import type { Stats } from 'node:fs';
import { LF, OPEN_BRACE } from '../../formats/text/bytes.js';

/** Plain data, which is stored in checkpoints. */
export interface FileMark {
  id: string;
  /** The length and hash of the file's first bytes, unpacked. */
  headBytes: number;
  headHash: string;
  modifiedMs: number;
  /** The head is more than a header, which any number of files may share. */
  isDistinctive?: boolean | undefined;
}

/** Plain data, which is stored in checkpoints. Some bytes from further on in the file, as they are on disk. */
export interface Excerpt {
  offset: number;
  length: number;
  hash: string;
}

export const EXCERPT_BYTES = 1024;

/** It survives a rename. The time of birth tells apart two files that had the same inode in turn. */
export function fileId({ ino, birthtimeMs }: Stats): string {
  return `${ino}-${birthtimeMs}`;
}

export function hashOf(bytes: Buffer): string {
  return createHash('sha256').update(bytes).digest('base64url').slice(0, 16);
}

export function markOf(stats: Stats, head: Buffer): FileMark {
  const isDistinctive = head[0] === OPEN_BRACE || head.indexOf(LF) < head.lastIndexOf(LF);
  return {
    id: fileId(stats),
    headBytes: head.length,
    headHash: hashOf(head),
    modifiedMs: stats.mtimeMs,
    isDistinctive,
  };
}

/** The end of a piece that was read at `offset`. */
export function excerptOf(piece: Buffer, offset: number): Excerpt {
  const bytes = piece.subarray(-EXCERPT_BYTES);
  return { offset: offset + piece.length - bytes.length, length: bytes.length, hash: hashOf(bytes) };
}
