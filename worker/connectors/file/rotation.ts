/** Finds where a followed file's content went when it was rotated: renamed, or copied and perhaps packed. */
import { readdir, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { unlessMissing } from '../../../shared/file-system.js';
import type { FileAccess } from '../../contracts/context.js';
import { DataFile, fileId, type FileMark } from './data-file.js';
import type { ListedFile } from './list-files.js';
import { resolvePath } from './paths.js';

/** `app.log` for `app.log.1`, `app.log.2.gz` and `app.log-20240131`. */
export function nameBeforeRotation(name: string): string | undefined {
  return /^(.*\.[a-z]\w*)[.-]\d[\d_-]*(?:\.gz)?$/i.exec(name)?.[1];
}

/** The files in the same folder, the file itself among them, oldest first. Their names are absolute. */
async function neighbours(path: string): Promise<ListedFile[]> {
  const folder = dirname(path);
  const entries = (await unlessMissing(readdir(folder, { withFileTypes: true }))) ?? [];
  const names = entries.filter((entry) => entry.isFile()).map((entry) => join(folder, entry.name));
  const files = await Promise.all(names.map(async (name) => ({ name, stats: await unlessMissing(stat(name)) })));
  return files
    .filter((file): file is ListedFile => file.stats !== undefined)
    .sort((a, b) => a.stats.mtimeMs - b.stats.mtimeMs);
}

function isRotationOf(path: string, other: string): boolean {
  return nameBeforeRotation(basename(other)) === (nameBeforeRotation(basename(path)) ?? basename(path));
}

async function openIf(path: string, isRight: (file: DataFile) => boolean): Promise<DataFile | undefined> {
  const file = await unlessMissing(DataFile.open(path));
  if (!file || isRight(file)) return file;
  await file.close();
  return undefined;
}

/** The file that now holds what `mark` was taken of: the same one under any name, or else one with its content. */
export async function openMarked(
  access: FileAccess,
  name: string,
  mark: FileMark,
  hasItsContent: (file: DataFile) => boolean,
): Promise<DataFile | undefined> {
  const path = await resolvePath(access, name);
  const unmoved = await openIf(path, (file) => fileId(file.stats) === mark.id && hasItsContent(file));
  if (unmoved) return unmoved;

  const files = await neighbours(path);
  const renamed = files.filter(({ stats }) => fileId(stats) === mark.id);
  // Packing may round the time down.
  const copies = files.filter((file) => isRotationOf(path, file.name) && file.stats.mtimeMs > mark.modifiedMs - 1000);
  for (const candidate of [...renamed, { name: path }, ...copies]) {
    const file = await openIf(candidate.name, hasItsContent);
    if (file) return file;
  }
  return undefined;
}

/** The file that was written after the marked one. If it was rotated away in its turn, that is not the one at `name`. */
export async function openSuccessor(
  access: FileAccess,
  name: string,
  before: FileMark | undefined,
): Promise<DataFile | undefined> {
  const path = await resolvePath(access, name);
  // Asked first, since it is asked again and again of files that are gone for good.
  if (!(await unlessMissing(stat(path)))?.size) return undefined;
  const rotated = (before ? await neighbours(path) : []).filter(
    ({ name: other, stats }) =>
      isRotationOf(path, other) && stats.mtimeMs > before!.modifiedMs && fileId(stats) !== before!.id,
  );
  return unlessMissing(DataFile.open(rotated[0]?.name ?? path));
}
