/**
 * Finds where a followed file's content went when it was rotated: renamed, or copied and perhaps packed. That goes by
 * content. Names only say which files passed through the followed name while nobody looked.
 */
import type { Stats } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { codeOf, unlessMissing } from '../../../shared/file-system.js';
import type { FileAccess } from '../../contracts/context.js';
import { DataFile } from './data-file.js';
import { type Excerpt, fileId, type FileMark } from './fingerprint.js';
import { type ListedFile, sortKey } from './list-files.js';
import { destination, resolvePath, shownPath } from './paths.js';

/** Packing may round a file's time down. */
const ROUNDING_MS = 1000;
/** The file system's clock ticks more coarsely than ours. */
const TICK_MS = 20;
/** A copy may have been finished this long before its original was last seen. */
const COPY_AGE_MAX_MS = 60_000;
/** The most files of other names that are opened to find one copy. */
const STRANGERS_MAX = 256;
const LISTING_TRIES = 3;
const PACKED = /\.gz$/i;

/** Plain data, which is stored in checkpoints. When a file was last seen under the followed name, and where that led. */
export interface Sighting {
  atMs: number;
  target: string;
}

/** A file that had the followed name. Format 1 has only its mark. */
export interface Trail {
  name: string;
  mark: FileMark;
  excerpt?: Excerpt | undefined;
  seen?: Sighting | undefined;
}

/** `app.log` for `app.log.1`, `app.log.2.gz` and `app.log-20240131`. */
export function nameBeforeSuffix(name: string): string | undefined {
  return /^(.*\.[a-z]\w*)[.-]\d[\d_-]*(?:\.gz)?$/i.exec(name)?.[1];
}

/** The same, and for `app-2024-01-31-1.log.gz`, `app.1.log` and `app.log.gz`. Such files may also be strangers. */
export function nameBeforeRotation(name: string): string | undefined {
  const [, stem, extension = ''] = /^(.*?[^/])[._-]\d[\d._T-]*(\.[a-z]\w*)??(?:\.gz)?$/i.exec(name) ?? [];
  return nameBeforeSuffix(name) ?? (stem ? stem + extension : /^(.*)\.gz$/i.exec(name)?.[1]);
}

/** Where the name leads now, for a `Sighting`. */
export async function targetOf(access: FileAccess, name: string): Promise<string> {
  return shownPath(
    { ...access, root: await destination(access.root) },
    await destination(await resolvePath(access, name)),
  );
}

/** The file that now holds the trail's content: the same one under any name, or else a copy. */
export async function openMarked(
  access: FileAccess,
  trail: Trail,
  hasItsContent: (file: DataFile) => Promise<boolean>,
): Promise<DataFile | undefined> {
  const { mark, seen } = trail;
  const path = await resolvePath(access, trail.name);
  const unmoved = await openIf(path, async (file) => fileId(file.stats) === mark.id && (await hasItsContent(file)));
  if (unmoved) return unmoved;

  const places = await placesOf(access, trail);
  const files = await neighbours(places);
  const recent = files.filter(({ stats }) => stats.mtimeMs > mark.modifiedMs - ROUNDING_MS);
  const isKin = ({ name }: ListedFile): boolean => places.some((place) => isRotationOf(place, name));
  const isStranger = (file: ListedFile): boolean =>
    mark.isDistinctive === true && !isKin(file) && file.stats.ctimeMs > (seen?.atMs ?? 0) - COPY_AGE_MAX_MS;
  const renamed = files.filter(({ stats }) => fileId(stats) === mark.id);
  const copies = [...recent.filter(isKin), ...recent.filter(isStranger).slice(0, STRANGERS_MAX)];
  // A file under the name that shares only a header with the old one is its successor, if the old one has a copy.
  const candidates = mark.isDistinctive
    ? [{ name: path }, ...copies]
    : [...copies.filter((copy) => isNew(copy.stats, seen)), { name: path }];
  for (const candidate of [...renamed, ...candidates]) {
    const file = await openIf(candidate.name, hasItsContent);
    if (file) return file;
  }
  return undefined;
}

/** The file that was written after the trail's. If it was rotated away in its turn, that is not the one at `name`. */
export async function openSuccessor(
  access: FileAccess,
  name: string,
  before: Trail | undefined,
): Promise<DataFile | undefined> {
  const path = await resolvePath(access, name);
  const choose = async (): Promise<ListedFile | undefined> => {
    // Asked first, since it is asked again and again of files that are gone for good.
    const stats = await unlessMissing(stat(path));
    if (!stats) return undefined;
    const missed = before && (await missedFiles(access, before))[0];
    return missed ?? (stats.size > 0 ? { name: path, stats } : undefined);
  };
  const chosen = await choose();
  // A rotation in the meantime would have a file skipped, so the choice must hold once the file is open.
  const isStillNext = async ({ stats }: DataFile): Promise<boolean> => {
    const again = before ? await choose() : chosen;
    return [chosen, again].every((file) => file && fileId(file.stats) === fileId(stats));
  };
  return chosen && keptIf(await unlessMissing(DataFile.open(chosen.name)), isStillNext);
}

/**
 * The files that had the name after the trail's, and have lost it again, oldest first. The reader of the name takes
 * them, and the listing leaves them to it, so both go by this.
 */
export async function missedFiles(access: FileAccess, before: Trail): Promise<ListedFile[]> {
  const { mark, seen } = before;
  const places = await placesOf(access, before);
  const current = await unlessMissing(stat(places[0]!));
  const isKin = (name: string): boolean =>
    places.some((place) => isRotationOf(place, name)) || isLaterTarget(places, name);
  const kin = (await neighbours(places, isKin)).filter(({ stats }) => !current || fileId(stats) !== fileId(current));

  let own: ListedFile | undefined;
  const others: ListedFile[] = [];
  for (const file of kin.filter(({ stats }) => fileId(stats) === mark.id || isNew(stats, seen))) {
    if (await isItself(file, before)) own ??= file;
    else if (file.stats.size > 0) others.push(file);
  }
  // A stranger may have such a name too, as `app-2.log`. It shows by being written to while the name has its next file,
  // unless that is how the rotated files are known to be named, and so is a late write.
  const isNamedAsRotated = (name: string): boolean => (own ? shapeOf(own.name) === shapeOf(name) : isDated(name));
  const finished = others.filter(({ name, stats }) => {
    if (nameBeforeSuffix(name) !== undefined || PACKED.test(name)) return true;
    return (
      current && (isNamedAsRotated(name) ? Math.min(bornMs(stats), stats.mtimeMs) : stats.mtimeMs) <= bornMs(current)
    );
  });
  // A file that is being packed is there twice.
  const single = finished.filter(({ name }) => !kin.some((other) => `${other.name}.gz` === name));
  return own
    ? writtenAfter(own, single, fileId(own.stats) === mark.id)
    : single.filter(({ stats }) => stats.mtimeMs > mark.modifiedMs);
}

/**
 * Packing and late writes give an old file a new time. So dates in names count for more, and so does that the oldest
 * are packed first; and where files were not copied, when each was made.
 */
function writtenAfter(own: ListedFile, files: readonly ListedFile[], byBirth: boolean): ListedFile[] {
  const areDated = [own, ...files].every(({ name }) => isDated(name));
  const keyOf = ({ name }: ListedFile): string => sortKey(basename(name).replace(PACKED, ''));
  const compare = (a: ListedFile, b: ListedFile): number =>
    areDated
      ? Number(keyOf(a) > keyOf(b)) - Number(keyOf(a) < keyOf(b))
      : Number(PACKED.test(b.name)) - Number(PACKED.test(a.name)) ||
        (byBirth && a.stats.birthtimeMs - b.stats.birthtimeMs) ||
        a.stats.mtimeMs - b.stats.mtimeMs;
  return files.filter((file) => compare(file, own) > 0).sort(compare);
}

/** Whether a file came to its name, such as `app.1.log`, from the one that a newer file has now, such as `app.log`. */
export async function wasRotatedHere(file: DataFile): Promise<boolean> {
  const live = nameBeforeRotation(file.path);
  const { birthtimeMs = 0 } = (live !== undefined && (await unlessMissing(stat(live)))) || {};
  return (
    file.stats.birthtimeMs < birthtimeMs &&
    file.stats.mtimeMs <= birthtimeMs &&
    birthtimeMs <= file.stats.ctimeMs + ROUNDING_MS
  );
}

function bornMs({ birthtimeMs, ctimeMs }: Stats): number {
  return birthtimeMs > 0 ? birthtimeMs : ctimeMs;
}

function isNew(stats: Stats, seen: Sighting | undefined): boolean {
  return bornMs(stats) >= (seen?.atMs ?? 0) - TICK_MS;
}

/** If its head is only a header, a file that merely starts like it is another. */
async function isItself({ name, stats }: ListedFile, { mark, excerpt }: Trail): Promise<boolean> {
  const file = await openIf(name, async (opened) => {
    const mayBeLonger = fileId(stats) === mark.id || mark.isDistinctive === true;
    return (mayBeLonger || opened.mark.headBytes === mark.headBytes) && (await opened.holds(mark, excerpt));
  });
  await file?.close();
  return file !== undefined;
}

/** The followed path; and if it is a link, where it leads, and where it led before. */
async function placesOf(access: FileAccess, { name, seen }: Trail): Promise<string[]> {
  const targets = [await targetOf(access, name), ...(seen ? [seen.target] : [])];
  return [...new Set(await Promise.all([name, ...targets].map((one) => resolvePath(access, one))))];
}

/** A link that is moved from `app-1.log` to `app-3.log` has led to `app-2.log` too. */
function isLaterTarget([, ...targets]: readonly string[], other: string): boolean {
  return targets.length === 2 && targets.every((target) => shapeOf(target) === shapeOf(other));
}

function shapeOf(path: string): string {
  return join(dirname(path), basename(path).replace(PACKED, '').replace(/\d+/g, '0'));
}

function isDated(path: string): boolean {
  return /\d{4}-?\d\d-?\d\d/.test(basename(path));
}

function isRotationOf(path: string, other: string): boolean {
  const [name, rotated] = [basename(path), basename(other)];
  if (dirname(path) !== dirname(other)) return false;
  return nameBeforeRotation(rotated) === (nameBeforeSuffix(name) ?? name) || rotated === `${name}.gz`;
}

/** The files in the folders of these paths, oldest first. Their names are absolute. */
async function neighbours(
  paths: readonly string[],
  isWanted: (name: string) => boolean = () => true,
  tries = LISTING_TRIES,
): Promise<ListedFile[]> {
  const names: string[] = [];
  for (const folder of new Set(paths.map((path) => dirname(path)))) {
    const entries = (await unlessMissing(readdir(folder, { withFileTypes: true }))) ?? [];
    for (const entry of entries) if (entry.isFile()) names.push(join(folder, entry.name));
  }
  const files = await Promise.all(
    names.filter(isWanted).map(async (name) => ({ name, stats: await unlessMissing(stat(name)) })),
  );
  // What has gone since the folder was read is there under a name that was not.
  if (tries > 1 && files.some(({ stats }) => !stats)) return neighbours(paths, isWanted, tries - 1);
  // A folder may be reached by two paths.
  const distinct = new Map(
    files.filter((file): file is ListedFile => file.stats !== undefined).map((file) => [fileId(file.stats), file]),
  );
  return [...distinct.values()].sort((a, b) => a.stats.mtimeMs - b.stats.mtimeMs);
}

async function openIf(path: string, isRight: (file: DataFile) => Promise<boolean>): Promise<DataFile | undefined> {
  return keptIf(await openIfReadable(path), isRight);
}

async function keptIf(
  file: DataFile | undefined,
  isRight: (file: DataFile) => Promise<boolean>,
): Promise<DataFile | undefined> {
  let keeps = false;
  try {
    keeps = file !== undefined && (await isRight(file));
    return keeps ? file : undefined;
  } finally {
    if (!keeps) await file?.close();
  }
}

/** A neighbour that is another user's, or damaged, is no reason to stop. */
export async function openIfReadable(path: string): Promise<DataFile | undefined> {
  try {
    return await DataFile.open(path);
  } catch (error) {
    if (['ENOENT', 'EACCES', 'EPERM', 'Z_DATA_ERROR'].includes(codeOf(error) ?? '')) return undefined;
    throw error;
  }
}
