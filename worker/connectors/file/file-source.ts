/** The `file` source: a partition for each file. */
import type { PartitionId } from '../../../shared/batch/batch.js';
import { StrandlineError } from '../../../shared/errors.js';
import { formatOfFile, type FormatSpec } from '../../../shared/job/formats/formats.js';
import { dependsOnNeighbours } from '../../../shared/time/time-survey.js';
import type { SourceNodeOf } from '../../contracts/connectors.js';
import type { ConnectorContext } from '../../contracts/context.js';
import type { Format, FormatWith } from '../../contracts/format.js';
import type { PartitionReader, Source } from '../../contracts/source.js';
import { loadFormat } from '../../formats/formats.js';
import { namedFields } from '../../formats/projection.js';
import { deferredReader } from '../deferred-reader.js';
import { Pace } from '../pace.js';
import { revealSecrets } from '../secrets.js';
import { type FilePosition, FileReader, type ReaderSetup } from './file-reader.js';
import { type FollowPosition, FollowReader } from './follow-reader.js';
import { FollowedFiles, RELIST_MS } from './followed-files.js';
import { KnownFiles } from './known-files.js';
import { type ListedFile, listFiles } from './list-files.js';
import { explainFileError } from './paths.js';
import { TimeSurveyingReader } from './time-surveying-reader.js';
import { WholeFileReader } from './whole-file-reader.js';

/** Each holds a descriptor. Beyond this, files that overlap in time take turns, which costs gzip dearly. */
const OPEN_FILES_MAX = 256;

type FileNode = SourceNodeOf<'file'>;

type LoadFormat = (spec: FormatSpec) => Promise<Format>;

export async function createFileSource(
  node: FileNode,
  context: ConnectorContext,
  load: LoadFormat = loadFormat,
): Promise<Source<FilePosition>> {
  const pace = new Pace(context.clock, node.connector.rate);
  const open = opener(node, context, pace, load);
  return node.connector.follow ? followingSource(node, context, pace, open) : boundedSource(node, context, pace, open);
}

/** Calls `create` once the file's format is loaded. */
type Open = <Position extends FilePosition>(
  partition: PartitionId,
  position: Position,
  wake: () => void,
  create: (setup: ReaderSetup, format: Format) => PartitionReader<Position>,
) => PartitionReader<Position>;

function opener(node: FileNode, context: ConnectorContext, pace: Pace, load: LoadFormat): Open {
  const readers = new Set<PartitionReader>();
  return (partition, position, wake, create) => {
    const name = String(partition);
    const setup = { name, access: context.files, projection: node, pace, readers, wake, warn: context.warn };
    const loading = load(node.format ?? formatOfFile(revealSecrets(name), namedFields(node)));
    const open = (isAhead: boolean): PartitionReader<typeof position> => {
      const own = isAhead ? { ...setup, pace: new Pace(context.clock, undefined) } : setup;
      return deferredReader(loading, (format) => create(own, format), position, wake);
    };
    const { time } = node;
    const isSurveyed = time && position.decoder === undefined && dependsOnNeighbours(time.format);
    return isSurveyed ? new TimeSurveyingReader(time, context.clock, position, open) : open(false);
  };
}

function streams(format: Format): format is FormatWith<'readStream'> {
  return format.readStream !== undefined;
}

async function boundedSource(
  node: FileNode,
  context: ConnectorContext,
  pace: Pace,
  open: Open,
): Promise<Source<FilePosition>> {
  const { path, rate } = node.connector;
  const list = (): Promise<ListedFile[]> => listFiles(context.files, path, false);

  // A subtask's share of the rate is its share of the bytes, so that the shares add up and all end together.
  const unopened = new Map((rate === undefined ? [] : await list()).map(({ name, stats }) => [name, stats.size + 1]));
  const allBytes = [...unopened.values()].reduce((sum, bytes) => sum + bytes, 0);
  let ownBytes = 0;
  const claim = (name: string): void => {
    ownBytes += unopened.get(name) ?? 0;
    unopened.delete(name);
    if (rate !== undefined && node.parallelism > 1) pace.setRate((rate * Math.max(ownBytes, 1)) / allBytes);
  };

  return {
    openPartitionsMax: OPEN_FILES_MAX,
    listPartitions: async () => (await list()).map(({ name }) => name),
    open(partition: PartitionId, position, wake) {
      claim(String(partition));
      return open(partition, position ?? {}, wake, (setup, format) =>
        streams(format)
          ? new FileReader(setup, format, position)
          : new WholeFileReader(setup, format as FormatWith<'readFile'>, position),
      );
    },
    close: () => Promise.resolve(pace.close()),
  };
}

function followingSource(node: FileNode, context: ConnectorContext, pace: Pace, open: Open): Source<FollowPosition> {
  const { path, rate } = node.connector;
  const { clock, log } = context;
  const files = new FollowedFiles(async () => {
    const listed = await listFiles(context.files, path, true);
    // Files are dealt in turn, so this many subtasks have one.
    if (rate !== undefined) pace.setRate(rate / Math.min(node.parallelism, Math.max(listed.length, 1)));
    return listed;
  }, clock);
  const known = new KnownFiles(context.files, clock);
  let hasListed = false;

  return {
    relistEveryMs: RELIST_MS,
    openPartitionsMax: OPEN_FILES_MAX,
    listingMemory: known,
    async listPartitions() {
      const listing = await files.current();
      const names = await known.update(listing.files, listing.atMs).catch((error: unknown) => {
        throw explainFileError(error, 'read', path);
      });
      if (names.length === 0 && !hasListed) log.warn({ path }, 'There is no such file yet; waiting for one');
      hasListed = true;
      return names;
    },
    startOf: (names) => Promise.resolve(names.map((name) => known.startOf(String(name)))),
    open(partition: PartitionId, position, wake) {
      const name = String(partition);
      const asks = { isSuperseded: () => files.isSuperseded(name), isRotated: () => files.isRotated(name) };
      return open(partition, position ?? {}, wake, (setup, format) => {
        if (streams(format)) return new FollowReader({ ...setup, clock, log, ...asks }, format, position);
        const message = `${name} can only be read whole, so it cannot be followed. Remove "follow", or narrow "path".`;
        throw new StrandlineError('FILE_NOT_FOLLOWED', message, { fatal: true });
      });
    },
    close: () => Promise.resolve(pace.close()),
  };
}
