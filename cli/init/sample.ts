/** Reads the start of some files as a job would, and works out their format by trying. */
import type { Batch } from '../../shared/batch/batch.js';
import { spelledNumber } from '../../shared/batch/spelled-number.js';
import type { FormatSpec } from '../../shared/job/formats/formats.js';
import { everydayParts } from '../../shared/time/everyday-time.js';
import { DataFile } from '../../worker/connectors/file/data-file.js';
import { listFiles } from '../../worker/connectors/file/list-files.js';
import { explainFileError } from '../../worker/connectors/file/paths.js';
import { loadFormatWith } from '../../worker/formats/formats.js';
import { headerOf } from '../../worker/formats/text/text-format.js';
import { UsageError } from '../exit.js';

const FILES_MAX = 5;
const BYTES_MAX = 16 * 1024 * 1024;
const PIECE_BYTES = 256 * 1024;

export interface FileSample {
  batches: Batch[];
  records: number;
  rejected: number;
  firstReason: string | undefined;
  isWhole: boolean;
  modifiedMs: number;
  position: unknown;
}

export interface Sample {
  format: FormatSpec;
  files: FileSample[];
  /** It holds every record of every file. */
  isWhole: boolean;
}

export async function takeSample(path: string, encoding: string | undefined): Promise<Sample> {
  const listed = await listFiles({ root: process.cwd(), confined: false }, path, false);
  const names = listed.filter(({ stats }) => stats.size > 0).map(({ name }) => name);
  if (names.length === 0) throw new UsageError(`${path} is empty, so there is nothing to learn from.`);
  const format = await findFormat(names[0]!, encoding);
  const taken = names.slice(0, FILES_MAX);
  const files = await Promise.all(taken.map((name) => readStart(name, format, BYTES_MAX / taken.length)));
  if (files.every(({ records }) => records === 0)) {
    const reason = files[0]!.firstReason;
    throw new UsageError(reason ? `No record of ${path} can be read: ${reason}.` : `${path} holds no records.`);
  }
  return { format, files, isWhole: taken.length === names.length && files.every(({ isWhole }) => isWhole) };
}

/** By content, since a name can be wrong. */
async function findFormat(name: string, encoding: string | undefined): Promise<FormatSpec> {
  const json = await readStart(name, { type: 'json', encoding }, PIECE_BYTES);
  if (json.records > json.rejected / 2) return { type: 'json', encoding };
  const header = headerOf((await readStart(name, { type: 'csv', encoding }, PIECE_BYTES)).position) ?? [];
  const isData = header.some((cell) => spelledNumber(cell) !== undefined || everydayParts(cell) !== undefined);
  return { type: 'csv', encoding, columns: isData ? header.map((_, index) => `column${index + 1}`) : undefined };
}

async function readStart(name: string, format: FormatSpec, bytesMax: number): Promise<FileSample> {
  const decoder = (await loadFormatWith('readStream', format)).readStream({ fields: 'all' }, name);
  const sample = { batches: [] as Batch[], records: 0, rejected: 0, isWhole: false };
  let firstReason: string | undefined;
  let file: DataFile | undefined;
  try {
    file = await DataFile.open(name);
    file.refuseUnlessText(name);
    for (let size = 0; size < bytesMax && !sample.isWhole;) {
      const bytes = await file.read(PIECE_BYTES);
      if (bytes) decoder.push(bytes);
      else decoder.end();
      size += bytes?.length ?? 0;
      sample.isWhole = !bytes;
      for (let decoded = decoder.next(); decoded; decoded = decoder.next()) {
        sample.batches.push(decoded.batch);
        sample.records += decoded.batch.length;
        sample.rejected += decoded.rejected.length;
        firstReason ??= decoded.rejected[0]?.reason;
      }
    }
  } catch (error) {
    throw explainFileError(error, 'read', name);
  } finally {
    await file?.close();
  }
  return { ...sample, firstReason, modifiedMs: file.stats.mtimeMs, position: decoder.position() };
}
