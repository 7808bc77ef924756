/** The files that a `path` stands for: itself, all below a folder, or those that match a glob. */
import type { Stats } from 'node:fs';
import { lstat, stat } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { StrandlineError } from '../../../shared/errors.js';
import { unlessMissing } from '../../../shared/file-system.js';
import type { FileAccess } from '../../contracts/context.js';
import { concealSecrets, revealSecrets } from '../secrets.js';
import { fileId } from './fingerprint.js';
import { explainFileError, resolvePath, shownPath } from './paths.js';

export interface ListedFile {
  name: string;
  stats: Stats;
}

const GLOB_CHARACTER = /[*?[{(]/;
/** Other programs' markers, and files that are still being copied. Names that start with a dot are passed over too. */
const NOT_DATA = /^_|^~\$|~$|\.(?:tmp|part|partial|crdownload|swp)$/i;

/** `part-2` comes before `part-10`, in any locale. */
export function sortKey(name: string): string {
  return name.replace(/\d+/g, (digits) => digits.padStart(20, '0')) + '\0' + name;
}

/** In the order of their names. With `mayBeEmpty`, files may be still to come, but their folder must exist. */
export async function listFiles(access: FileAccess, path: string, mayBeEmpty: boolean): Promise<ListedFile[]> {
  try {
    const { paths, folder, problem } = await findPaths(access, revealSecrets(path));
    const found = await Promise.all(paths.map((absolute) => describe(access, absolute, path)));
    const files = (
      await withoutAliases(
        access,
        found.filter((file) => file !== undefined),
      )
    ).map((file) => ({ file, key: sortKey(file.name) }));
    if (files.length === 0 && !(mayBeEmpty && (await unlessMissing(stat(folder))))) {
      const message = `${problem}. Check the source's path; a relative one starts from ${access.root}.`;
      throw new StrandlineError('FILE_NOT_FOUND', message, { fatal: true });
    }
    return files.sort((a, b) => (a.key < b.key ? -1 : 1)).map(({ file }) => file);
  } catch (error) {
    throw explainFileError(error, 'read', path);
  }
}

/** A link to a file that is listed anyway, such as `current.log`, would have it read twice. */
async function withoutAliases(access: FileAccess, files: ListedFile[]): Promise<ListedFile[]> {
  const byId = new Map<string, ListedFile[]>();
  for (const file of files) {
    const id = `${file.stats.dev}-${fileId(file.stats)}`;
    byId.set(id, [...(byId.get(id) ?? []), file]);
  }
  const kept: ListedFile[] = [];
  for (const same of byId.values()) {
    const isLink = async ({ name }: ListedFile): Promise<boolean | undefined> =>
      (await unlessMissing(lstat(await resolvePath(access, name))))?.isSymbolicLink();
    const links = same.length > 1 ? await Promise.all(same.map(isLink)) : [false];
    // Some file systems give all their files one inode, so only links are dropped.
    const plain = same.filter((_, index) => !links[index]);
    kept.push(...(plain.length > 0 ? plain : [same.reduce((a, b) => (sortKey(a.name) < sortKey(b.name) ? a : b))]));
  }
  return kept;
}

/** `problem` is what to say if there are none. */
async function findPaths(
  access: FileAccess,
  path: string,
): Promise<{ paths: string[]; folder: string; problem: string }> {
  const absolute = await resolvePath(access, path);
  const stats = await unlessMissing(stat(absolute));
  if (stats?.isDirectory()) {
    const paths = (await matches('**/*', absolute)).filter((file) => !NOT_DATA.test(basename(file)));
    return { paths, folder: absolute, problem: `The folder ${path} holds no files` };
  }
  if (stats && !stats.isFile()) return { paths: [], folder: '', problem: `${path} is a pipe or a device, not a file` };
  // A file that is there now may be rotated away before it is described.
  if (stats || !GLOB_CHARACTER.test(path))
    return { paths: [absolute], folder: dirname(absolute), problem: `The file ${path} does not exist` };
  const patternAt = path.lastIndexOf('/', path.search(GLOB_CHARACTER)) + 1;
  const folder = await resolvePath(access, path.slice(0, patternAt), path);
  return { paths: await matches(path.slice(patternAt), folder), folder, problem: `No file matches ${path}` };
}

async function matches(pattern: string, folder: string): Promise<string[]> {
  const { glob } = await import('tinyglobby');
  return glob(pattern, { cwd: folder, absolute: true, expandDirectories: false });
}

async function describe(access: FileAccess, absolute: string, path: string): Promise<ListedFile | undefined> {
  const name = concealSecrets(shownPath(access, absolute), path);
  const stats = await unlessMissing(stat(await resolvePath(access, name, path)));
  return stats?.isFile() ? { name, stats } : undefined;
}
