/** What CSV, JSON and plain text share. */
import { encodingProblem, namesUtf8 } from '../../encodings.js';
import type { Report } from '../job-error.js';
import { checkedText } from '../schema/options.js';
import type { MessageNeeds } from './format.js';

interface Encoded {
  encoding?: string | undefined;
}

export const TEXT_FAMILY = { family: 'text', reads: ['messages', 'stream'], writes: ['messages', 'file'] } as const;

export const encoding = checkedText(encodingProblem)
  .optional()
  .describe('Such as utf-8, utf-16le or windows-1252. Left out, it is detected.');

export function checkEncoding({ encoding }: Encoded, use: 'read' | 'write', report: Report): void {
  if (use === 'write' && encoding !== undefined && !namesUtf8(encoding))
    report(['encoding'], 'Sinks write UTF-8, which holds any text. Remove this option.');
}

/** A position counts bytes after transcoding. */
export function encodingConflicts(before: Encoded, after: Encoded): string[] {
  return before.encoding === after.encoding ? [] : ['encoding'];
}

export function refuseEmptyMessages({ keepsEmpty }: MessageNeeds, report: Report): void {
  if (keepsEmpty) report([keepsEmpty], 'Only JSON has a record without fields, so only JSON can keep tombstones.');
}
