/**
 * A file of keyed state, from which one key group can be read and checked without the rest.
 *
 *     a stored object of kind "key-groups", which names the format | section | section | …
 *
 * A section is bytes of one key group, as its operator gave them. Where each lies, and its checksum, is not in the file
 * but in the checkpoints that list it, so a reader's first request is already for the state that it wants.
 */
import { crc32 } from '../crc32.js';
import { StrandlineError } from '../errors.js';
import type { KeyGroupFile, Section } from './snapshot.js';
import type { Storage } from './storage.js';
import { damaged, encodeObject } from './stored-object.js';

/** Neighbouring sections are read together, up to this much: a request to S3 costs as much as a few megabytes. */
const READ_BYTES_MAX = 8 * 2 ** 20;

const HEADER = encodeObject('key-groups', null);
export const HEADER_BYTES = HEADER.length;

export type GroupBytes = readonly [group: number, bytes: Uint8Array];

export async function writeKeyGroupFile(
  storage: Storage,
  key: string,
  content: Iterable<GroupBytes> | AsyncIterable<GroupBytes>,
): Promise<KeyGroupFile> {
  const file: KeyGroupFile = { key, bytes: HEADER_BYTES, sections: [] };
  async function* chunks(): AsyncGenerator<Uint8Array> {
    yield HEADER;
    for await (const [group, bytes] of content) {
      file.sections.push({ group, at: file.bytes, bytes: bytes.length, checksum: crc32(bytes) });
      file.bytes += bytes.length;
      yield bytes;
    }
  }
  if (await storage.create(key, chunks())) return file;
  throw keyTaken(key);
}

/** Reads only the wanted groups' sections, in the file's order, and yields none that is damaged. */
export async function* readKeyGroupFile(
  storage: Storage,
  { key, sections }: KeyGroupFile,
  isWanted: (group: number) => boolean = () => true,
): AsyncGenerator<GroupBytes> {
  for (const neighbours of inRuns(sections.filter(({ group }) => isWanted(group)))) {
    const start = neighbours[0]!.at;
    const end = endOf(neighbours.at(-1)!);
    const read = await storage.read(key, { start, end });
    if (!read) throw damaged(key, 'it is missing');
    if (read.length < end - start) throw damaged(key, 'it is cut short');
    for (const section of neighbours) {
      const bytes = read.subarray(section.at - start, endOf(section) - start);
      if (crc32(bytes) !== section.checksum) throw damaged(key, `in key group ${section.group} its checksum is wrong`);
      yield [section.group, bytes];
    }
  }
}

/** A name holds its attempt and checkpoint, so only a folder that was copied while in use has one too early. */
export function keyTaken(key: string): StrandlineError {
  return new StrandlineError('STORAGE_FAILED', `Cannot store ${key}: another object has that name.`);
}

function inRuns(sections: readonly Section[]): Section[][] {
  const runs: Section[][] = [];
  for (const section of sections) {
    const run = runs.at(-1);
    if (run && endOf(run.at(-1)!) === section.at && endOf(section) - run[0]!.at <= READ_BYTES_MAX) run.push(section);
    else runs.push([section]);
  }
  return runs;
}

function endOf({ at, bytes }: Section): number {
  return at + bytes;
}
