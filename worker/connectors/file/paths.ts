/** Where a job's paths lead. Under confinement none leads out of the root, by `..`, by being absolute or by a link. */
import { readlink, realpath } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { messageOf, StrandlineError } from '../../../shared/errors.js';
import { codeOf } from '../../../shared/file-system.js';
import type { FileAccess } from '../../contracts/context.js';
import { revealSecrets } from '../secrets.js';

function isInside(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way !== '..' && !way.startsWith(`..${sep}`) && !isAbsolute(way);
}

/** Where a path leads once its links are followed, whether or not its last parts exist. */
export async function destination(path: string): Promise<string> {
  try {
    return await realpath(path);
  } catch (error) {
    if (codeOf(error) !== 'ENOENT' && codeOf(error) !== 'ENOTDIR') throw error;
    const folder = await destination(dirname(path));
    const target = await readlink(path).catch(() => undefined);
    return target === undefined ? join(folder, basename(path)) : destination(resolve(folder, target));
  }
}

/** The absolute path, which need not exist. A refusal names only `given`, and so shows nothing of what lies outside. */
export async function resolvePath({ root, confined }: FileAccess, path: string, given = path): Promise<string> {
  const absolute = resolve(root, revealSecrets(path));
  if (!confined || isInside(await destination(resolve(root)), await destination(absolute))) return absolute;
  const message = `${given} leads outside the folder that this worker's jobs may use, perhaps by a link. Move it inside, or start the worker with a wider --files.`;
  throw new StrandlineError('PATH_OUTSIDE_FILES', message, { fatal: true });
}

/** A file's name in the status and in checkpoints. From the root, it means the same on every worker. */
export function shownPath({ root }: FileAccess, absolute: string): string {
  return (isInside(root, absolute) ? relative(root, absolute) || '.' : absolute).replaceAll(sep, '/');
}

/** One line for whatever the file system said. Only what another try cannot mend is fatal. */
export function explainFileError(cause: unknown, verb: 'read' | 'write to', path: string): StrandlineError {
  if (cause instanceof StrandlineError) return cause;
  const failed = (code: string, fatal: boolean, reason: string): StrandlineError =>
    new StrandlineError(code, `Cannot ${verb} ${path}: ${reason}`, { fatal, cause });
  switch (codeOf(cause)) {
    case 'ENOENT':
      return failed('FILE_NOT_FOUND', verb === 'read', 'it does not exist any more.');
    case 'ENOSPC':
    case 'EDQUOT':
      return failed('DISK_FULL', false, 'its disk is full. Free some space, or choose a path on another disk.');
    case 'EACCES':
    case 'EPERM':
    case 'EROFS':
      return failed('FILE_DENIED', true, 'permission denied. Give the user that runs the worker access to it.');
    case 'EEXIST':
    case 'ENOTDIR':
      return failed('FILE_IN_THE_WAY', true, 'a file stands where a folder should be. Choose another path.');
    case 'Z_BUF_ERROR':
      return failed('FILE_DAMAGED', true, 'its gzip data is cut short. Copy or compress it again.');
    case 'Z_DATA_ERROR':
      return failed('FILE_DAMAGED', true, 'its gzip data is damaged. Copy or compress it again.');
    default:
      return failed('FILE_FAILED', false, messageOf(cause));
  }
}
