import { readFileSync } from 'node:fs';
import { messageOf } from '../shared/errors.js';
import { UsageError } from './exit.js';

const causes: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
};

/** Reads a text file that the command line names. `what` is for the error, such as "job file". */
export function readNamedFile(path: string, what: string): string {
  try {
    const bytes = readFileSync(path);
    // Windows PowerShell's `>` writes UTF-16.
    return new TextDecoder(bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf-16le' : 'utf-8').decode(bytes);
  } catch (error) {
    const cause = causes[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
    throw new UsageError(`Cannot read the ${what} ${path}: ${cause}.`);
  }
}
